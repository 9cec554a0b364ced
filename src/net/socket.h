/* What listening and dialling share. */
#ifndef FADEN_NET_SOCKET_H
#define FADEN_NET_SOCKET_H

#include "io/backend/sockets.h"

#include <faden/time.h>

/* Open and adopt a socket. TCP gets TCP_NODELAY, and keep_alive unless that is 0; a listener passes
 * both on to its connections. Returns the descriptor or an error. */
int faden__socket_open(int family, int type, faden_time keep_alive);

/* Whether error says only that this machine has no way to use an address, so that the fate of
 * another address of the same name tells more. */
bool faden__is_out_of_reach(int error);

#endif
