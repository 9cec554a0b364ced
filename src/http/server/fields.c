#include "http/server/fields.h"

static char *room_for_field(struct faden__bytes *lines, struct faden__text name,
                            struct faden__text value)
{
    return faden__bytes_room(lines, name.size + value.size + strlen(": \r\n"));
}

static int add_line(struct faden__bytes *lines, struct faden__text name, struct faden__text value)
{
    char *end = room_for_field(lines, name, value);
    if (!end)
        return -ENOMEM;
    end = faden__put(faden__put(end, name), FADEN__LITERAL(": "));
    end = faden__put(faden__put(end, value), FADEN__LITERAL("\r\n"));
    faden__bytes_fill(lines, end);
    return 0;
}

int faden__http_add_field(faden_http *http, struct faden__text name, struct faden__text value)
{
    return add_line(&http->fields, name, value);
}

void faden__http_remove_fields(faden_http *http, const char *names)
{
    struct faden__text rest = faden__bytes_text(&http->fields);
    struct faden__text name;
    struct faden__text value;
    size_t kept = 0;
    while (faden__http_next_line(&rest, &name, &value)) {
        if (faden__http_lists(names, name))
            continue;
        size_t size = (size_t)(rest.data - name.data);
        memmove(http->fields.data + kept, name.data, size);
        kept += size;
    }
    http->fields.size = kept;
}

static bool is_handlers_to_set(struct faden__text name, struct faden__text value)
{
    return name.size > 0 && faden__http_span(name.data, FADEN__HTTP_TOKEN) == name.size &&
           faden__http_span(value.data, FADEN__HTTP_VALUE) == value.size &&
           !faden__http_same(name, FADEN__LITERAL("Content-Length")) &&
           !faden__http_same(name, FADEN__LITERAL("Transfer-Encoding"));
}

/* Whether a handler may set this field now. */
static int check_field(const faden_http *http, struct faden__text name, struct faden__text value)
{
    if (faden__http_head_is_sent(http))
        return -EALREADY;
    return is_handlers_to_set(name, value) ? 0 : -EINVAL;
}

static int add_checked_field(faden_http *http, struct faden__text name, struct faden__text value)
{
    struct faden__http_reply *reply = &http->reply;
    if (faden__http_same(name, FADEN__LITERAL("Connection")) &&
        faden__http_lists(value.data, FADEN__LITERAL("close"))) {
        reply->closes = true; /* the head will say so */
        return 0;
    }
    int error = faden__http_add_field(http, name, value);
    if (error < 0)
        return error;
    reply->has_type |= faden__http_same(name, FADEN__LITERAL("Content-Type"));
    reply->has_date |= faden__http_same(name, FADEN__LITERAL("Date"));
    return 0;
}

int faden_http_add_header(faden_http *http, const char *name, const char *value)
{
    struct faden__text token = faden__text_of(name);
    struct faden__text text = faden__text_of(value);
    int error = check_field(http, token, text);
    return error < 0 ? error : add_checked_field(http, token, text);
}

int faden_http_set_header(faden_http *http, const char *name, const char *value)
{
    struct faden__text token = faden__text_of(name);
    struct faden__text text = faden__text_of(value ? value : "");
    int error = check_field(http, token, text);
    if (error < 0)
        return error;
    if (value && !room_for_field(&http->fields, token, text))
        return -ENOMEM;

    faden__http_remove_fields(http, name);
    http->reply.has_type |= faden__http_same(token, FADEN__LITERAL("Content-Type"));
    http->reply.has_date &= !faden__http_same(token, FADEN__LITERAL("Date"));
    return value ? add_checked_field(http, token, text) : 0;
}

int faden_http_add_trailer(faden_http *http, const char *name, const char *value)
{
    struct faden__text token = faden__text_of(name);
    struct faden__text text = faden__text_of(value);
    if (!is_handlers_to_set(token, text))
        return -EINVAL;
    if (faden__http_head_is_sent(http) && !http->reply.takes_trailers)
        return -ENOTSUP;
    return add_line(&http->reply_trailers, token, text);
}
