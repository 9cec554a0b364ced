/* Reading the request's body. */
#include "http/server/output.h"

/* Whether a call under the scope progress failed by the handler's own deadline or cancellation,
 * and so says nothing of the client. */
static bool is_callers_own(int error, const faden_scope *progress)
{
    return error == -ECANCELED || (error == -ETIMEDOUT && !faden_scope_expired(progress));
}

ssize_t faden_http_read(faden_http *http, void *buf, size_t size)
{
    struct faden__http_request *request = &http->request;
    if (request->body_error < 0 || size == 0 || request->body_has_ended)
        return request->body_error;
    int error = faden__http_send_continue(http);
    if (error < 0)
        return error;

    faden_scope progress;
    faden_timeout(&progress, http->options->progress_timeout);
    ssize_t got = http->wire->read_body(http, buf, size);
    faden_scope_end(&progress);
    if (got < 0 && !is_callers_own((int)got, &progress))
        request->body_error = (int)got;
    return got;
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
    if (request->body_error == 0)
        request->body_error = -EMSGSIZE;
    return request->body_error;
}
