/* Connections that have been handed back, and so have no fiber. */
#ifndef FADEN_NET_SERVE_QUIET_H
#define FADEN_NET_SERVE_QUIET_H

#include "net/serve/server.h"

/* Take over a client from its fiber, which is about to end. Returns false, with the client still
 * the caller's, if the server is stopping or resources are short. */
bool faden__quiet_add(struct faden__client *client);

/* Resume the longest idle client with -ECANCELED, if it has been idle since then or longer.
 * Returns whether there was one. */
bool faden__quiet_evict(struct faden__server *server, faden_time then);

/* The body of a station's keeper, which resumes clients. When cancelled it resumes all, and ends.
 */
int faden__quiet_keep(void *station);

void faden__quiet_destroy(struct faden__quiet *quiet);

#endif
