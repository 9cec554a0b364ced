/* The two fibers that may work beside an HTTP/1 connection's own. Both start only when needed. */
#ifndef FADEN_HTTP_HTTP1_HELPERS_H
#define FADEN_HTTP_HTTP1_HELPERS_H

#include "http/http1/state.h"

/* Replies to pipelined requests wait in the stream, to leave in one send. They must not wait for a
 * later handler that parks. The courier gets to run only if the connection's fiber parks, and sends
 * them if that was in a handler. False if it could not be started. */
bool faden__http1_call_courier(struct faden__http1 *self);

/* An entry of struct faden__http_wire. One lookout serves all later requests too. */
int faden__http1_watch_for_hangup(faden_http *http);

/* Cancel both, and wait for them. */
void faden__http1_dismiss_helpers(struct faden__http1 *self);

#endif
