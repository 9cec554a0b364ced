/* Serving one connection in HTTP/2. In a build without libnghttp2, absent.c stands in. */
#ifndef FADEN_HTTP_HTTP2_CONVERSATION_H
#define FADEN_HTTP_HTTP2_CONVERSATION_H

#include "http/service.h"

/* Copy limits, which may be NULL, and fill in the defaults. is_wanted tells whether the program has
 * asked for HTTP/2. Returns 0, -EINVAL or -FADEN_ENO_HTTP2. */
int faden__http2_settle_limits(faden_http2_limits *settled, const faden_http2_limits *given,
                               bool is_wanted);

/* Whether the client of a new connection speaks HTTP/2. It may wait for input, and consumes none.
 */
bool faden__http2_is_spoken(struct faden__http_connection *connection);

/* Serve requests until the connection is over. */
void faden__http2_converse(struct faden__http_connection *connection);

#endif
