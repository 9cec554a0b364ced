/* Server-sent events, in the format of the HTML standard. */
#include "http/exchange.h"

#include <faden/fiber.h>

static bool is_one_line(const char *text)
{
    return !text || !strpbrk(text, "\r\n");
}

static int begin_stream(faden_http *http)
{
    if (faden__http_head_is_sent(http) || http->reply.has_type)
        return 0;
    int error = faden_http_add_header(http, "Cache-Control", "no-cache");
    return error < 0 ? error : faden_http_add_header(http, "Content-Type", "text/event-stream");
}

/* Each line of text gets the prefix, so that none can pass for another field or end the event. */
static int write_field(faden_http *http, struct faden__text prefix, const char *text)
{
    int error = 0;
    while (text && error == 0) {
        size_t size = strcspn(text, "\r\n");
        error = faden_http_write(http, prefix.data, prefix.size);
        if (error == 0)
            error = faden_http_write(http, text, size);
        if (error == 0)
            error = faden_http_write(http, "\n", 1);
        text += size;
        if (*text == '\0')
            break;
        text += strncmp(text, "\r\n", 2) == 0 ? 2 : 1;
    }
    return error;
}

static int send_event(faden_http *http, const char *type, const char *id, const char *data)
{
    const struct {
        struct faden__text prefix;
        const char *text;
    } fields[] = {
        {FADEN__LITERAL(":"), type || id || data ? NULL : ""},
        {FADEN__LITERAL("event: "), type},
        {FADEN__LITERAL("id: "), id},
        {FADEN__LITERAL("data: "), type && !data ? "" : data},
        {FADEN__LITERAL(""), ""}, /* the empty line that ends an event */
    };

    int error = begin_stream(http);
    for (size_t i = 0; i < sizeof fields / sizeof *fields && error == 0; i++)
        error = write_field(http, fields[i].prefix, fields[i].text);
    return error < 0 ? error : faden_http_flush(http);
}

/* A shutdown may strike only between events, since a write that it cut short would lose the reply.
 */
int faden_http_send_event(faden_http *http, const char *type, const char *id, const char *data)
{
    struct faden__http_reply *reply = &http->reply;
    if (!is_one_line(type) || !is_one_line(id))
        return -EINVAL;
    int error = faden_yield(); /* which tells of a cancel or a deadline */
    if (error < 0)
        return error;

    if (reply->waives_grace)
        faden_scope_reset(&http->grace, http->options->grace);
    error = send_event(http, type, id, data);
    reply->is_endless |= error == 0;
    if (reply->is_endless || reply->waives_grace)
        faden_http_cancel_on_shutdown(http);
    return error;
}
