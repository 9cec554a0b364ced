/* Choosing the worker for a new connection. */
#ifndef FADEN_NET_SERVE_OFFER_H
#define FADEN_NET_SERVE_OFFER_H

#include "net/serve/server.h"

/* Start a new client's handler on the least loaded worker that is not stuck. Parks only while
 * memory is short. */
void faden__offer(struct faden__client *client);

/* If it is time, take back the clients that stuck workers have not started, and offer them again.
 * own is the caller's station. */
void faden__reclaim_overdue_offers(struct faden__station *own);

/* Start here every client that another worker has not started yet. For an acceptor that ends, and
 * so will check no offer later. */
void faden__reclaim_all_offers(struct faden__station *own);

#endif
