/* What a handler can do to the reply. Nothing here touches the stream: the head and the start of
 * the body are held back, so that a short reply gets a length and a failed one can be replaced. */
#include "http/server/reply.h"

#include "http/names.h"
#include "http/server/output.h"

#include <stdio.h>
#include <stdlib.h>

enum {
    MAX_HELD = 16 * 1024,
    USUAL_TEXT = 200 /* most formatted texts are shorter, and are formatted only once */
};

static void forget_body(faden_http *http)
{
    http->held.size = 0;
    http->reply.length = -1;
    http->reply.written = 0;
    http->reply.has_type = false;
}

void faden__http_reset_reply(faden_http *http)
{
    http->reply = (struct faden__http_reply){.status = 200, .closes = http->reply.closes};
    http->fields.size = 0;
    forget_body(http);
}

int faden_http_set_status(faden_http *http, int status)
{
    if (faden__http_head_is_sent(http))
        return -EALREADY;
    if (status != 101 && (status < 200 || status > 599))
        return -EINVAL;
    http->reply.status = status;
    return 0;
}

int faden_http_set_length(faden_http *http, int64_t length)
{
    if (faden__http_head_is_sent(http))
        return -EALREADY;
    if (length < http->reply.written)
        return -EINVAL;
    http->reply.length = length;
    return 0;
}

int faden__http_add_field(faden_http *http, struct faden__text name, struct faden__text value)
{
    char *end = faden__bytes_room(&http->fields, name.size + value.size + strlen(": \r\n"));
    if (!end)
        return -ENOMEM;
    end = faden__put(faden__put(end, name), FADEN__LITERAL(": "));
    end = faden__put(faden__put(end, value), FADEN__LITERAL("\r\n"));
    faden__bytes_fill(&http->fields, end);
    return 0;
}

int faden_http_add_header(faden_http *http, const char *name, const char *value)
{
    struct faden__http_reply *reply = &http->reply;
    struct faden__text token = {name, faden__http_span(name, FADEN__HTTP_TOKEN)};
    struct faden__text text = {value, faden__http_span(value, FADEN__HTTP_VALUE)};
    if (faden__http_head_is_sent(http))
        return -EALREADY;
    if (token.size == 0 || name[token.size] != '\0' || value[text.size] != '\0' ||
        faden__http_same(token, FADEN__LITERAL("Content-Length")) ||
        faden__http_same(token, FADEN__LITERAL("Transfer-Encoding")))
        return -EINVAL;

    if (faden__http_same(token, FADEN__LITERAL("Connection")) &&
        faden__http_lists(value, FADEN__LITERAL("close"))) {
        reply->closes = true; /* the head will say so */
        return 0;
    }
    int error = faden__http_add_field(http, token, text);
    if (error < 0)
        return error;
    reply->has_type |= faden__http_same(token, FADEN__LITERAL("Content-Type"));
    reply->has_date |= faden__http_same(token, FADEN__LITERAL("Date"));
    return 0;
}

int faden_http_write(faden_http *http, const void *buf, size_t size)
{
    struct faden__http_reply *reply = &http->reply;
    struct faden__text text = {size > 0 ? buf : "", size};
    if (http->output_error < 0)
        return http->output_error;
    if (faden__http_body_is_shut(http))
        return -EPIPE;
    if (size > (uint64_t)((reply->length < 0 ? INT64_MAX : reply->length) - reply->written))
        return -EMSGSIZE;

    if (size > MAX_HELD - http->held.size) {
        int error = faden__http_send(http, text);
        if (error < 0)
            return error;
    } else {
        char *room = faden__bytes_room(&http->held, size);
        if (!room)
            return -ENOMEM;
        faden__bytes_fill(&http->held, faden__put(room, text));
    }
    reply->written += (int64_t)size;
    return 0;
}

__attribute__((format(printf, 2, 0))) static int write_long_text(faden_http *http,
                                                                 const char *format, va_list args)
{
    char *text;
    int size = vasprintf(&text, format, args);
    if (size < 0)
        return -errno;
    int error = faden_http_write(http, text, (size_t)size);
    free(text);
    return error;
}

int faden_http_printf(faden_http *http, const char *format, ...)
{
    char text[USUAL_TEXT];
    va_list args;
    va_start(args, format);
    int size = vsnprintf(text, sizeof text, format, args);
    va_end(args);
    if (size >= 0 && size < USUAL_TEXT)
        return faden_http_write(http, text, (size_t)size);

    va_start(args, format);
    int error = write_long_text(http, format, args);
    va_end(args);
    return error;
}

int faden_http_flush(faden_http *http)
{
    if (faden__http_body_is_shut(http))
        return -EPIPE;
    int error = faden__http_send(http, FADEN__LITERAL(""));
    return error < 0 ? error : faden__http_drain(http);
}

static bool describes_body(const char *line)
{
    struct faden__text name = {line, faden__http_span(line, FADEN__HTTP_TOKEN)};
    return faden__http_lists("Content-Type, Content-Encoding, Content-Disposition, Content-Range, "
                             "Content-Language, ETag, Last-Modified, Cache-Control, Expires",
                             name);
}

static void forget_fields_of_body(struct faden__bytes *fields)
{
    size_t kept = 0;
    for (size_t start = 0; start < fields->size;) {
        const char *line = fields->data + start;
        size_t size = (size_t)((const char *)memchr(line, '\n', fields->size - start) - line) + 1;
        if (!describes_body(line)) {
            memmove(fields->data + kept, line, size);
            kept += size;
        }
        start += size;
    }
    fields->size = kept;
}

int faden_http_error(faden_http *http, int status)
{
    int error = faden_http_set_status(http, status);
    if (error < 0)
        return error;
    forget_body(http);
    forget_fields_of_body(&http->fields);
    return faden_http_printf(http, "%d %s\n", status, faden__http_reason(status));
}
