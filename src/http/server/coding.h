/* Choosing whether a reply is compressed, and saying so in its head. */
#ifndef FADEN_HTTP_SERVER_CODING_H
#define FADEN_HTTP_SERVER_CODING_H

#include "http/exchange.h"

/* Have the wire take the head, for a server with the option gzip. If the body is to be compressed,
 * this sets reply.gzip. Returns 0, or an error with the reply as it was. */
int faden__http_send_coded_head(faden_http *http, bool describes_body);

#endif
