/* The life of a stream: its head arrives, it waits for a handler, and that answers it.
 *
 * A handler may run on after its client has reset the stream. It still counts against max_streams,
 * so a client cannot start more handlers by resetting. */
#ifndef FADEN_HTTP_HTTP2_STREAM_H
#define FADEN_HTTP_HTTP2_STREAM_H

#include "http/http2/state.h"

/* False if there is no memory. */
bool faden__http2_open_stream(struct faden__http2 *self, int32_t id);

void faden__http2_queue_stream(struct faden__http2_stream *stream);

/* Start handlers for as many queued streams as may run. Only the connection's fiber may, since
 * a new fiber inherits keys, and one request must not see those of another. */
void faden__http2_start_handlers(struct faden__http2 *self);

/* Note that a stream has no more frames to come or go. One without a handler is released. */
void faden__http2_close_stream(struct faden__http2_stream *stream);

/* Tell every stream that the client has stopped sending. */
void faden__http2_end_input(struct faden__http2 *self);

/* Stop reading and producing frames, and close every stream. It may be repeated. */
void faden__http2_end(struct faden__http2 *self);

/* Free what an idle connection keeps for its next requests. */
void faden__http2_trim(struct faden__http2 *self);

#endif
