/* A reply's frames: the sending half of the table in exchange.h. A handler may be at most one piece
 * of its body ahead of the client's windows. */
#ifndef FADEN_HTTP_HTTP2_REPLY_H
#define FADEN_HTTP_HTTP2_REPLY_H

#include "http/http2/state.h"

int faden__http2_send_continue(faden_http *http);
int faden__http2_send_head(faden_http *http, bool describes_body);
int faden__http2_send_body(faden_http *http, struct faden__text first, struct faden__text second);
int faden__http2_send_file(faden_http *http, int file, int64_t offset, int64_t size);
int faden__http2_flush(faden_http *http);
int faden__http2_finish(faden_http *http);

#endif
