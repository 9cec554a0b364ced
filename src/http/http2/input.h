/* A request's body. The client's windows reopen only as the handler reads. */
#ifndef FADEN_HTTP_HTTP2_INPUT_H
#define FADEN_HTTP_HTTP2_INPUT_H

#include "http/http2/state.h"

/* libnghttp2's callback for a piece of a body. */
int faden__http2_on_data(nghttp2_session *session, uint8_t flags, int32_t id, const uint8_t *data,
                         size_t size, void *arg);

/* Drop what a stream's handler has not read, and give the connection its window back. */
void faden__http2_drop_input(struct faden__http2_stream *stream);

ssize_t faden__http2_read_body(faden_http *http, void *buf, size_t size);

/* After a whole reply, give a client that is still sending a moment to finish or to stop. Some take
 * a reset that follows the reply at once for a failure. */
void faden__http2_hear_out(struct faden__http2_stream *stream);

#endif
