/* libnghttp2's session: its settings, the frames that it reports, and the ways to end it. */
#ifndef FADEN_HTTP_HTTP2_SESSION_H
#define FADEN_HTTP_HTTP2_SESSION_H

#include "http/http2/state.h"

/* Make the session, and queue the server's settings. False if there is no memory. */
bool faden__http2_open_session(struct faden__http2 *self);

/* Act on input. */
void faden__http2_feed(struct faden__http2 *self, struct faden__text input);

/* Ask the client to start no more requests. Those that it has sent meanwhile are still served. */
void faden__http2_warn(struct faden__http2 *self);

/* Tell the client which request is the last to be served. */
void faden__http2_drain(struct faden__http2 *self);

/* Tell the client why, and end the connection with its streams unfinished. Not for callbacks. */
void faden__http2_break_off(struct faden__http2 *self, uint32_t code);

#endif
