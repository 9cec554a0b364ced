/* A listening socket, and the connections that wait in its backlog. */
#ifndef FADEN_SIM_LISTENER_H
#define FADEN_SIM_LISTENER_H

#include "sim/socket.h"

/* As listen(2) and a non-blocking accept(2). */
int faden__sim_listen(struct faden__sim_socket *socket, int backlog);
int faden__sim_accept(struct faden__sim_socket *listener, struct sockaddr *peer, socklen_t *length);

/* Reset the connections that wait, and take no more. */
void faden__sim_stop_listening(struct faden__sim_socket *listener);

static inline bool faden__sim_is_backlog_full(const struct faden__sim_socket *listener)
{
    return listener->caller_count > listener->backlog;
}

/* Make the half-open socket that answers caller on host.
 * Returns 0, -ECONNREFUSED, or -EAGAIN if there is no room for it now. */
int faden__sim_listener_admit(struct faden__sim_socket **out, struct faden__sim_host *host,
                              const struct faden__sim_socket *caller);

/* When its handshake is done, offer a half-open socket to accept. When that fails, free it. */
void faden__sim_listener_offer(struct faden__sim_socket *socket);
void faden__sim_listener_forget(struct faden__sim_socket *socket);

#endif
