/* Putting a reply on an HTTP/1 connection. All these are entries of struct faden__http_wire. */
#ifndef FADEN_HTTP_HTTP1_OUTPUT_H
#define FADEN_HTTP_HTTP1_OUTPUT_H

#include "http/http1/state.h"

int faden__http1_send_continue(faden_http *http);
int faden__http1_send_head(faden_http *http, bool describes_body);
int faden__http1_send_body(faden_http *http, struct faden__text first, struct faden__text second);
int faden__http1_send_file(faden_http *http, int file, int64_t offset, int64_t size);
int64_t faden__http1_refill_size(faden_http *http);
int faden__http1_flush(faden_http *http);
int faden__http1_finish(faden_http *http);
int faden__http1_take_over(faden_http *http, faden_stream **stream);

#endif
