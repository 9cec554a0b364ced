/* What a handler can do to the reply. Nothing here touches the connection: the head and the start
 * of the body are held back, so that a short reply gets a length and a failed one can be replaced.
 */
#include "http/server/reply.h"

#include "http/names.h"
#include "http/server/fields.h"
#include "http/server/output.h"

#include <stdio.h>
#include <stdlib.h>

enum {
    MAX_HELD = 16 * 1024,
    USUAL_TEXT = 200 /* most formatted texts are shorter, and are formatted only once */
};

int faden_http_set_status(faden_http *http, int status)
{
    if (faden__http_head_is_sent(http))
        return -EALREADY;
    if (status != 101 && (status < 200 || status > 599))
        return -EINVAL;
    http->reply.status = status;
    http->reply.result = 0;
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

int faden_http_vprintf(faden_http *http, const char *format, va_list args)
{
    char text[USUAL_TEXT];
    va_list copy;
    va_copy(copy, args);
    int size = vsnprintf(text, sizeof text, format, copy);
    va_end(copy);
    if (size >= 0 && size < USUAL_TEXT)
        return faden_http_write(http, text, (size_t)size);
    return write_long_text(http, format, args);
}

int faden_http_printf(faden_http *http, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    int error = faden_http_vprintf(http, format, args);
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

int faden_http_reset(faden_http *http)
{
    if (faden__http_head_is_sent(http))
        return -EALREADY;
    http->held.size = 0;
    http->reply_trailers.size = 0;
    http->reply.length = -1;
    http->reply.written = 0;
    http->reply.has_type = false;
    http->reply.was_reset = true;
    faden__http_remove_fields(http,
                              "Content-Type, Content-Encoding, Content-Disposition, Content-Range, "
                              "Content-Language, ETag, Last-Modified, Cache-Control, Expires");
    return 0;
}

int faden_http_error(faden_http *http, int status)
{
    int error = faden_http_set_status(http, status);
    if (error == 0)
        error = faden_http_reset(http);
    return error < 0 ? error
                     : faden_http_printf(http, "%d %s\n", status, faden__http_reason(status));
}

void faden__http_drop_success_fields(faden_http *http)
{
    faden__http_remove_fields(http, "Set-Cookie, Location");
}

void faden__http_replace_reply(faden_http *http, int status)
{
    faden__http_drop_success_fields(http);
    (void)faden_http_error(http, status); /* without memory, the status still goes */
}

/* Returns a string to be freed, or NULL without memory. */
static char *encode_location(const char *location)
{
    char *coded = malloc(strlen(location) * strlen("%00") + 1);
    if (!coded)
        return NULL;
    char *end = coded;
    for (; *location != '\0'; location++) {
        unsigned char byte = (unsigned char)*location;
        if (byte != ' ' && byte < 0x80) {
            *end++ = *location;
        } else {
            *end++ = '%';
            *end++ = "0123456789ABCDEF"[byte / 16];
            *end++ = "0123456789ABCDEF"[byte % 16];
        }
    }
    *end = '\0';
    return coded;
}

int faden_http_redirect(faden_http *http, int status, const char *location)
{
    bool redirects = (status >= 301 && status <= 303) || status == 307 || status == 308;
    if (!redirects || strchr(location, '\t')) /* a field may have a tab, but browsers drop it */
        return -EINVAL;
    char *coded = encode_location(location);
    int error = coded ? faden_http_set_header(http, "Location", coded) : -ENOMEM;
    free(coded);
    return error < 0 ? error : faden_http_error(http, status);
}
