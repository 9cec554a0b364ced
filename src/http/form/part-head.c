#include "http/form/part-head.h"

#include "http/form/parameters.h"
#include "http/target.h"

struct fields {
    const char *disposition, *type;
};

/* A field that is given twice could mean one thing to a proxy and another here. */
static bool take_field(struct fields *fields, char *line, char *end)
{
    *end = '\0';
    struct faden__text name = {line, faden__http_span(line, FADEN__HTTP_TOKEN)};
    const char *value = line + name.size;
    if (name.size == 0 || *value++ != ':' ||
        value + faden__http_span(value, FADEN__HTTP_VALUE) != end)
        return false;
    while (faden__http_is(end[-1], FADEN__HTTP_BLANK))
        *--end = '\0';

    const char **slot = NULL;
    if (faden__http_same(name, FADEN__LITERAL("Content-Disposition")))
        slot = &fields->disposition;
    else if (faden__http_same(name, FADEN__LITERAL("Content-Type")))
        slot = &fields->type;
    else
        return true;
    bool is_first = !*slot;
    *slot = value + faden__http_span(value, FADEN__HTTP_BLANK);
    return is_first;
}

static bool take_fields(struct fields *fields, char *line, const char *end)
{
    while (line < end) {
        char *line_end = memmem(line, (size_t)(end - line), "\r\n", 2);
        if (line_end == line)
            break;
        if (!line_end || !take_field(fields, line, line_end))
            return false;
        line = line_end + 2;
    }
    return true;
}

/* Browsers and curl send a quote as %22. They code line breaks likewise, and those stay coded. */
static void restore_quotes(char *text)
{
    char *out = text;
    while (*text != '\0') {
        bool is_quote = strncmp(text, "%22", 3) == 0;
        *out++ = (char)(is_quote ? '"' : *text);
        text += is_quote ? 3 : 1;
    }
    *out = '\0';
}

/* Decode UTF-8'language'coded-text in place (RFC 8187). False for any other character set, or if
 * the text has a control character. */
static bool decode_extended(char *text)
{
    const char *first = strchr(text, '\'');
    const char *second = first ? strchr(first + 1, '\'') : NULL;
    if (!second || !faden__http_same(faden__text_between(text, first), FADEN__LITERAL("UTF-8")) ||
        strstr(second, "%00"))
        return false;
    faden__http_decode(text, faden__text_of(second + 1), false);
    return text[faden__http_span(text, FADEN__HTTP_VALUE)] == '\0';
}

/* Returns 1, 0 if there is none, or an error. Some programs send a name that is not ASCII only as
 * filename*, or put a poorer one beside it. */
static int take_filename(const char *disposition, char *out, size_t size)
{
    int extended = faden__http_parameter(disposition, FADEN__LITERAL("filename*"), out, size);
    if (extended < 0 || (extended > 0 && decode_extended(out)))
        return extended;
    int found = faden__http_parameter(disposition, FADEN__LITERAL("filename"), out, size);
    if (found > 0)
        restore_quotes(out);
    return found == 0 && extended > 0 ? -EBADMSG : found;
}

bool faden__part_head_parse(faden_http_part *part, char *head, size_t size, char *strings)
{
    struct fields fields = {0};
    if (!take_fields(&fields, head, head + size) || !fields.disposition ||
        !faden__http_same(faden__http_before_parameters(fields.disposition),
                          FADEN__LITERAL("form-data")))
        return false;
    const char *end = strings + size;
    *part = (faden_http_part){.type = fields.type ? strings : "text/plain"};
    if (fields.type)
        strings = stpcpy(strings, fields.type) + 1;

    if (faden__http_parameter(fields.disposition, FADEN__LITERAL("name"), strings,
                              (size_t)(end - strings)) <= 0)
        return false;
    restore_quotes(strings);
    part->name = strings;
    strings += strlen(strings) + 1;

    int found = take_filename(fields.disposition, strings, (size_t)(end - strings));
    part->filename = found > 0 ? strings : NULL;
    return found >= 0;
}
