/* Reading the request's body. */
#include "http/lateness.h"
#include "http/server/output.h"
#include "http/trailers.h"

#include <limits.h>

/* *has_stalled tells the client's timeout from the handler's own. */
static ssize_t read_in_time(faden_http *http, void *buf, size_t size, bool *has_stalled)
{
    faden_scope progress;
    faden_timeout(&progress, http->options->progress_timeout);
    ssize_t got = http->wire->read_body(http, buf, size);
    faden_scope_end(&progress);
    *has_stalled = got == -ETIMEDOUT && faden_scope_expired(&progress);
    return got;
}

ssize_t faden_http_read(faden_http *http, void *buf, size_t size)
{
    struct faden__http_request *request = &http->request;
    if (request->body_error < 0 || size == 0 || request->body_has_ended)
        return request->body_error;
    int error = faden__http_send_continue(http);
    if (error < 0)
        return error;

    bool has_stalled;
    ssize_t got = read_in_time(http, buf, size, &has_stalled);
    if (has_stalled && faden__http_socket_has_input(http->connection))
        got = read_in_time(http, buf, size, &has_stalled);
    bool is_callers_own = got == -ECANCELED || (got == -ETIMEDOUT && !has_stalled);
    if (got > 0)
        request->received += got;
    else if (!is_callers_own)
        request->body_error = (int)got;
    return got;
}

static int refuse_long_body(struct faden__http_request *request)
{
    if (request->body_error == 0)
        request->body_error = -EMSGSIZE;
    return request->body_error;
}

ssize_t faden_http_read_all(faden_http *http, void *buf, size_t size)
{
    struct faden__http_request *request = &http->request;
    size_t total = 0;
    while ((uint64_t)request->unread <= size - total) {
        char excess; /* only a read can tell whether another chunk follows */
        bool is_full = total == size;
        ssize_t got = is_full ? faden_http_read(http, &excess, 1)
                              : faden_http_read(http, (char *)buf + total, size - total);
        if (got <= 0)
            return got < 0 ? got : (ssize_t)total;
        if (is_full)
            break;
        total += (size_t)got;
    }
    return refuse_long_body(request);
}

/* An announced length reserves nothing, since the client may never send that much. */
ssize_t faden_http_read_body(faden_http *http, char **body, size_t limit)
{
    struct faden__bytes *bytes = &http->body;
    limit = limit < SSIZE_MAX ? limit : SSIZE_MAX;
    while (bytes->size <= limit && (uint64_t)http->request.unread <= limit - bytes->size) {
        char *room = faden__bytes_room(bytes, 1);
        if (!room)
            return -ENOMEM;
        ssize_t got = faden_http_read(http, room, bytes->capacity - bytes->size - 1);
        if (got < 0)
            return got;
        if (got == 0) {
            *room = '\0';
            *body = bytes->data;
            return (ssize_t)bytes->size;
        }
        bytes->size += (size_t)got;
    }
    return refuse_long_body(&http->request);
}

const char *faden_http_trailer(faden_http *http, const char *name)
{
    return http->request.body_has_ended ? faden__trailers_find(&http->request_trailers, name)
                                        : NULL;
}

bool faden_http_next_trailer(faden_http *http, size_t *cursor, const char **name,
                             const char **value)
{
    return http->request.body_has_ended &&
           faden__trailers_next(&http->request_trailers, cursor, name, value);
}
