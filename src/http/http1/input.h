/* Reading a request's body from an HTTP/1 connection. */
#ifndef FADEN_HTTP_HTTP1_INPUT_H
#define FADEN_HTTP_HTTP1_INPUT_H

#include "http/http1/state.h"

/* These two are entries of struct faden__http_wire. */
bool faden__http1_next_field(faden_http *http, size_t *cursor, const char **name,
                             const char **value);
ssize_t faden__http1_read_body(faden_http *http, void *buf, size_t size);

/* Whether the rest of the body may be short enough to skip, and is sure to come. */
bool faden__http1_can_skip_body(const faden_http *http);

/* Read and drop the rest of the body, within bounds. True if the next request follows. */
bool faden__http1_skip_body(faden_http *http);

#endif
