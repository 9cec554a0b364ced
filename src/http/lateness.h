/* Telling a client that is late from a server that is. */
#ifndef FADEN_HTTP_LATENESS_H
#define FADEN_HTTP_LATENESS_H

#include "http/service.h"

/* Whether bytes wait in the connection's socket. It waits for none, and works in a fiber that is
 * cancelled or out of time. A timeout may have run out only because the server was held up, so ask
 * this before blaming the client. */
bool faden__http_socket_has_input(const struct faden__http_connection *connection);

#endif
