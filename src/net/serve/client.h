/* The life of one connection: its fibers, and its end. */
#ifndef FADEN_NET_SERVE_CLIENT_H
#define FADEN_NET_SERVE_CLIENT_H

#include "net/serve/server.h"

/* Count a client as the load of station, or of none if that is NULL. */
void faden__client_move(struct faden__client *client, struct faden__station *station);

/* Run the client's handler, or its resume function, in a new fiber. worker is as in
 * faden_spawn_options. A client is never dropped: while memory is short the caller parks, and if it
 * is cancelled meanwhile it runs the handler itself. */
void faden__client_start(struct faden__client *client, int worker);

/* The body of that fiber. */
int faden__client_run(void *client);

#endif
