#include "http/http1/input.h"

/* More of an unwanted body than this costs more than a new connection does. */
enum {
    MAX_SKIPPED = 256 * 1024
};

bool faden__http1_next_field(faden_http *http, size_t *cursor, const char **name,
                             const char **value)
{
    return faden__http_next_field(&faden__http1_of(http)->head, cursor, name, value);
}

/* Read framing until there is data to read, or the body has ended. */
static int find_data(struct faden__http1 *self)
{
    struct faden__http_request *request = &self->http.request;
    struct faden__chunked *chunked = &self->chunked;
    while (request->unread == 0 && !request->body_has_ended) {
        char *input;
        ssize_t size = faden_stream_peek(self->stream, &input, 1);
        if (size <= 0)
            return size < 0 ? (int)size : -FADEN_ETRUNCATED;
        faden_stream_consume(self->stream, faden__chunked_parse(chunked, input, (size_t)size));

        if (chunked->state == FADEN__CHUNK_MALFORMED)
            return -EBADMSG;
        request->body_has_ended = chunked->state == FADEN__CHUNK_END;
        if (chunked->state != FADEN__CHUNK_DATA)
            continue;
        if (chunked->size > self->allowance)
            return -EMSGSIZE;
        self->allowance -= chunked->size;
        request->unread = chunked->size;
    }
    return 0;
}

ssize_t faden__http1_read_body(faden_http *http, void *buf, size_t size)
{
    struct faden__http1 *self = faden__http1_of(http);
    struct faden__http_request *request = &http->request;
    int error = find_data(self);
    if (error < 0 || request->unread == 0)
        return error;
    if ((uint64_t)request->unread < size)
        size = (size_t)request->unread;
    ssize_t got = faden_stream_read(self->stream, buf, size);
    if (got <= 0)
        return got < 0 ? got : -FADEN_ETRUNCATED;
    request->unread -= got;
    request->body_has_ended = request->unread == 0 && request->length >= 0;
    return got;
}

bool faden__http1_can_skip_body(const faden_http *http)
{
    const struct faden__http_request *request = &http->request;
    return request->body_error == 0 && !request->owes_continue && request->unread <= MAX_SKIPPED;
}

/* Its buffer would cost every connection a page of stack if it were inlined. */
__attribute__((noinline)) static bool skip_rest(faden_http *http)
{
    FADEN_TIMEOUT(http->options->progress_timeout);
    char unwanted[4096];
    for (ssize_t total = 0; total <= MAX_SKIPPED;) {
        ssize_t got = faden__http1_read_body(http, unwanted, sizeof unwanted);
        if (got <= 0)
            return got == 0;
        total += got;
    }
    return false;
}

bool faden__http1_skip_body(faden_http *http)
{
    return http->request.body_has_ended || skip_rest(http);
}
