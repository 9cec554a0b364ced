/* From a block of header fields to a request.
 *
 * The fields are written out as an HTTP/1.1 head and given to that parser. So the two protocols
 * have the same checks and limits, and a handler sees the same request. */
#ifndef FADEN_HTTP_HTTP2_HEAD_H
#define FADEN_HTTP_HTTP2_HEAD_H

#include "http/http2/state.h"

/* libnghttp2's callbacks for the start of a block, and for each field in it. */
int faden__http2_on_block(nghttp2_session *session, const nghttp2_frame *frame, void *arg);
int faden__http2_on_field(nghttp2_session *session, const nghttp2_frame *frame, nghttp2_rcbuf *name,
                          nghttp2_rcbuf *value, uint8_t flags, void *arg);

/* Make the stream's request from the block that has ended, and queue it for a handler. */
void faden__http2_end_head(struct faden__http2_stream *stream);

/* Drop the fields of a block. This must be done before the session ends. */
void faden__http2_forget_block(struct faden__http2_block *block);

bool faden__http2_next_field(faden_http *http, size_t *cursor, const char **name,
                             const char **value);

#endif
