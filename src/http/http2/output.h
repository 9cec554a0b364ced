/* The way out for a connection's frames. Any of its fibers may produce them, into a buffer of
 * bounded size. Only the writer waits for the client to take them. */
#ifndef FADEN_HTTP_HTTP2_OUTPUT_H
#define FADEN_HTTP_HTTP2_OUTPUT_H

#include "http/http2/state.h"

/* libnghttp2's callbacks for the bytes of a frame, and for a frame of a stream's output. */
ssize_t faden__http2_on_output(nghttp2_session *session, const uint8_t *data, size_t size,
                               int flags, void *arg);
int faden__http2_on_data_output(nghttp2_session *session, nghttp2_frame *frame,
                                const uint8_t *header, size_t size, nghttp2_data_source *source,
                                void *arg);

/* Frame all that the windows and the buffer allow. This may end the connection. Not for callbacks.
 */
void faden__http2_produce(struct faden__http2 *self);

/* The same, after a call that gave libnghttp2 something to send and returned result. */
void faden__http2_submitted(struct faden__http2 *self, int result);

/* The writer's body. It returns 0 when the connection has ended and all is sent, or an error. */
int faden__http2_write(void *arg);

#endif
