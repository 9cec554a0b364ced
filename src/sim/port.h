/* Which socket has which port, or which Unix path, on each host. */
#ifndef FADEN_SIM_PORT_H
#define FADEN_SIM_PORT_H

#include "sim/socket.h"

/* As bind(2). Port 0, or a Unix address with no name, picks a free one. */
int faden__sim_bind(struct faden__sim_socket *socket, struct faden__sim_address address);

/* Pick a port, unless the socket has one. Returns 0 or an error. */
int faden__sim_ensure_port(struct faden__sim_socket *socket);

void faden__sim_unbind(struct faden__sim_socket *socket);

/* The listener, or the datagram socket, that takes what is sent to target on host; or NULL.
 * Among sockets that share the port by SO_REUSEPORT, the sender's port decides. */
struct faden__sim_socket *faden__sim_receiver(const struct faden__sim_host *host, int type,
                                              const struct faden__sim_address *target,
                                              uint16_t senders_port);

/* Whether both have asked for SO_REUSEPORT. */
bool faden__sim_share_port(const struct faden__sim_socket *a, const struct faden__sim_socket *b);

#endif
