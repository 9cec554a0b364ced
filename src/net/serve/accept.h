/* Taking connections from the listener, on every worker. */
#ifndef FADEN_NET_SERVE_ACCEPT_H
#define FADEN_NET_SERVE_ACCEPT_H

#include "net/serve/server.h"

/* The body of a station's acceptor. It ends when it is cancelled, or the listener fails. */
int faden__accept_clients(void *station);

#endif
