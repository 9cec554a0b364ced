/* A request's body. The client's windows reopen only as the handler reads. */
#ifndef FADEN_HTTP_HTTP2_INPUT_H
#define FADEN_HTTP_HTTP2_INPUT_H

#include "http/http2/state.h"

/* libnghttp2's callback for a piece of a body. */
int faden__http2_on_data(nghttp2_session *session, uint8_t flags, int32_t id, const uint8_t *data,
                         size_t size, void *arg);

/* Look at the header of the DATA frame that ends a request, before libnghttp2 acts on it.
 *
 * curl answers a refusal by ending its body short of the length that it announced. libnghttp2 would
 * then reset the stream, or end the connection, and the rest of the refusal would be lost. It has
 * no option against that, so this hides such an end from it. Reading the body then fails. */
void faden__http2_excuse_short_body(struct faden__http2 *self, nghttp2_frame_hd *last_data);

/* Drop what a stream's handler has not read, and give the connection its window back. */
void faden__http2_drop_input(struct faden__http2_stream *stream);

ssize_t faden__http2_read_body(faden_http *http, void *buf, size_t size);

/* After a whole reply, give a client that is still sending a moment to finish or to stop. Some take
 * a reset that follows the reply at once for a failure. */
void faden__http2_hear_out(struct faden__http2_stream *stream);

#endif
