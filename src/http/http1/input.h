/* Reading requests from an HTTP/1 connection. */
#ifndef FADEN_HTTP_HTTP1_INPUT_H
#define FADEN_HTTP_HTTP1_INPUT_H

#include "http/http1/state.h"

/* More of an unwanted body than this costs more than a new connection does. */
enum {
    FADEN__MAX_SKIPPED = 256 * 1024
};

/* Look for the start of a request, waiting for input if min is 1. The empty line that some clients
 * send after a body starts none. Returns what faden_stream_peek does. */
ssize_t faden__http1_find_request(struct faden__http1 *self, size_t min);

/* Read a head and fill in the request. Returns 0, the status of a refusal, or an error. */
int faden__http1_read_head(struct faden__http1 *self, faden_time deadline);

/* Whether another request has arrived behind this one, which a shutdown should wait for. */
bool faden__http1_owes_another_reply(struct faden__http1 *self);

/* These two are entries of struct faden__http_wire. */
bool faden__http1_next_field(faden_http *http, size_t *cursor, const char **name,
                             const char **value);
ssize_t faden__http1_read_body(faden_http *http, void *buf, size_t size);

/* Whether the rest of the body may be short enough to skip, and is sure to come. */
static inline bool faden__http1_can_skip_body(const faden_http *http)
{
    const struct faden__http_request *request = &http->request;
    return request->body_error == 0 && !request->owes_continue &&
           request->unread <= FADEN__MAX_SKIPPED;
}

/* Read and drop the rest of the body, within bounds. True if the next request follows. */
bool faden__http1_skip_body(faden_http *http);

#endif
