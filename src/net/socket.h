/* What listening and dialling share. */
#ifndef FADEN_NET_SOCKET_H
#define FADEN_NET_SOCKET_H

#include "io/backend/sockets.h"

/* Open and adopt a socket. TCP gets TCP_NODELAY, which a listener hands down to its connections.
 * Returns the descriptor or an error. */
int faden__socket_open(int family, int type);

/* Whether error says only that this machine has no way to use an address, so that the fate of
 * another address of the same name tells more. */
bool faden__is_out_of_reach(int error);

/* Take a socket that the service manager passed: the next one, or the next with a name that is not
 * empty. Returns the descriptor or an error. */
int faden__socket_activated(const char *name);

#endif
