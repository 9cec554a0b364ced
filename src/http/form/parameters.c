#include "http/form/parameters.h"

#include <errno.h>

/* Programs put a backslash before a quote or a backslash. Browsers escape nothing this way, and may
 * send a Windows path, or a name that ends in a backslash. */
static bool is_escape(const char *at)
{
    return at[0] == '\\' && (at[1] == '\\' || (at[1] == '"' && strchr(at + 2, '"')));
}

/* Take the value at *at, and give it with any quotes still on. False if a quote is never closed. */
static bool take_value(const char **at, struct faden__text *value)
{
    const char *end = *at;
    if (*end != '"') {
        *value = faden__http_before_parameters(end);
    } else {
        for (end++; *end != '"'; end += is_escape(end) ? 2 : 1)
            if (*end == '\0')
                return false;
        *value = faden__text_between(*at, end + 1);
    }
    *at += value->size;
    return true;
}

static bool copy_value(struct faden__text value, char *out, size_t size)
{
    bool is_quoted = value.data[0] == '"';
    const char *end = value.data + value.size - is_quoted;
    size_t length = 0;
    for (const char *at = value.data + is_quoted; at < end && length < size; at++) {
        at += is_quoted && at + 1 < end && is_escape(at);
        out[length++] = *at;
    }
    if (length == size)
        return false;
    out[length] = '\0';
    return true;
}

static const char *skip_blanks(const char *at)
{
    return at + faden__http_span(at, FADEN__HTTP_BLANK);
}

int faden__http_parameter(const char *field, struct faden__text name, char *out, size_t size)
{
    int found = 0;
    const char *at = field + strcspn(field, ";");
    for (; *at == ';'; at = skip_blanks(at)) {
        at = skip_blanks(at + 1);
        struct faden__text key = {at, faden__http_span(at, FADEN__HTTP_TOKEN)};
        if (key.size == 0)
            continue;
        at = skip_blanks(at + key.size);
        if (*at != '=')
            return -EBADMSG;
        at = skip_blanks(at + 1);
        struct faden__text value;
        if (!take_value(&at, &value))
            return -EBADMSG;
        if (faden__http_same(key, name) && (found++ || !copy_value(value, out, size)))
            return -EBADMSG;
    }
    return *at == '\0' ? found : -EBADMSG;
}
