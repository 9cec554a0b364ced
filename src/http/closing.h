/* Ending a server's connection. Closing a socket whose peer still sends resets it, and the reset
 * destroys the part of the last reply that has not arrived. */
#ifndef FADEN_HTTP_CLOSING_H
#define FADEN_HTTP_CLOSING_H

#include "http/service.h"

/* Announce the end, and drop input for a while, so that a client that is in the middle of sending
 * gets as far as reading its reply. */
void faden__http_hear_out(const struct faden__http_connection *connection);

/* Announce the end, and wait until the client has all output, for at most the progress timeout.
 * If the last reply is fresh, a client that has it all is also given a moment to read it. */
void faden__http_await_delivery(const struct faden__http_connection *connection, bool is_fresh);

/* Close a stream that has at most a last word left to send, such as the notice of TLS or the 503 of
 * a cancelled handler. */
void faden__http_close_promptly(faden_stream *stream);

/* Close the stream with no notice of TLS, and have the socket's close reset the connection. */
void faden__http_break_off(const struct faden__http_connection *connection);

#endif
