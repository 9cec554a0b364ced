/* The table of socket operations in a simulation. Descriptors that are not simulated, such as pipes
 * and socket pairs, go on to the kernel's table. Real IP sockets are refused. */
#ifndef FADEN_SIM_CALLS_H
#define FADEN_SIM_CALLS_H

#include "io/backend/sockets.h"

extern const struct faden__sockets faden__sim_calls;

/* Returns -ENETUNREACH if a descriptor of the kernel's is an IP socket, and otherwise 0. */
int faden__sim_refuse_real_network(int fd);

/* The table's attempt, for a descriptor that is known to be simulated. It can poll too. */
ssize_t faden__sim_try(int fd, const struct faden__request *request);

#endif
