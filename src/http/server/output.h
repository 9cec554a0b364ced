/* Passing the reply to the wire format, and remembering how far it has got. Each call parks only
 * under the progress timeout, and returns 0 or an error. */
#ifndef FADEN_HTTP_SERVER_OUTPUT_H
#define FADEN_HTTP_SERVER_OUTPUT_H

#include "http/exchange.h"

/* Tell the client to go on with the body, if it waits for that and the head has not gone. */
int faden__http_send_continue(faden_http *http);

/* Pass on the head if it has not gone, what is held, and then more of the body. */
int faden__http_send(faden_http *http, struct faden__text more);

/* Pass on the head, and the promised length of a file from offset on. */
int faden__http_send_range(faden_http *http, int file, int64_t offset);

/* Pass on all that is left of the reply. */
int faden__http_send_rest(faden_http *http);

/* Park until what was passed on is on its way. */
int faden__http_drain(faden_http *http);

#endif
