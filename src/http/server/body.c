/* Reading the request's body. */
#include "http/server/connection.h"

/* More of an unwanted body than this costs more than a new connection does. */
enum {
    MAX_SKIPPED = 256 * 1024
};

bool faden__http_body_has_ended(const faden_http *http)
{
    const struct faden__http_request *request = &http->request;
    return request->head.chunked ? request->chunked.state == FADEN__CHUNK_END
                                 : request->unread == 0;
}

int faden__http_body_status(int error)
{
    if (error == -EMSGSIZE)
        return 413;
    if (error == -ENOMEM)
        return 503;
    return error == -ETIMEDOUT ? 408 : 400;
}

/* Read framing until there is data to read, or the body has ended. */
static int find_data(faden_http *http)
{
    struct faden__http_request *request = &http->request;
    struct faden__chunked *chunked = &request->chunked;
    while (request->unread == 0 && !faden__http_body_has_ended(http)) {
        char *input;
        ssize_t size = faden_stream_peek(http->stream, &input, 1);
        if (size <= 0)
            return size < 0 ? (int)size : -FADEN_ETRUNCATED;
        faden_stream_consume(http->stream, faden__chunked_parse(chunked, input, (size_t)size));

        if (chunked->state == FADEN__CHUNK_MALFORMED)
            return -EBADMSG;
        if (chunked->state != FADEN__CHUNK_DATA)
            continue;
        if (chunked->size > request->allowance)
            return -EMSGSIZE;
        request->allowance -= chunked->size;
        request->unread = chunked->size;
    }
    return 0;
}

static ssize_t read_data(faden_http *http, void *buf, size_t size)
{
    int64_t *unread = &http->request.unread;
    int error = find_data(http);
    if (error < 0 || *unread == 0)
        return error;
    if ((uint64_t)*unread < size)
        size = (size_t)*unread;
    ssize_t got = faden_stream_read(http->stream, buf, size);
    if (got <= 0)
        return got < 0 ? got : -FADEN_ETRUNCATED;
    *unread -= got;
    return got;
}

ssize_t faden_http_read(faden_http *http, void *buf, size_t size)
{
    struct faden__http_request *request = &http->request;
    if (request->body_error < 0 || size == 0 || faden__http_body_has_ended(http))
        return request->body_error;
    int error = faden__http_send_continue(http);
    if (error < 0)
        return error;

    faden_scope progress;
    faden_timeout(&progress, http->server->options.progress_timeout);
    ssize_t got = read_data(http, buf, size);
    faden_scope_end(&progress);
    if (got < 0 && !faden__http_is_callers_own((int)got, &progress))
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

bool faden__http_can_skip_body(const faden_http *http)
{
    const struct faden__http_request *request = &http->request;
    return request->body_error == 0 && !request->owes_continue && request->unread <= MAX_SKIPPED;
}

/* Its buffer would cost every connection a page of stack if it were inlined. */
__attribute__((noinline)) static bool skip_rest(faden_http *http)
{
    FADEN_TIMEOUT(http->server->options.progress_timeout);
    char unwanted[4096];
    for (ssize_t total = 0; total <= MAX_SKIPPED;) {
        ssize_t got = read_data(http, unwanted, sizeof unwanted);
        if (got <= 0)
            return got == 0;
        total += got;
    }
    return false;
}

bool faden__http_skip_body(faden_http *http)
{
    return faden__http_body_has_ended(http) || skip_rest(http);
}
