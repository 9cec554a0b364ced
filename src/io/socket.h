/* The parts of faden_accept, for a caller that does its own waiting. */
#ifndef FADEN_IO_SOCKET_H
#define FADEN_IO_SOCKET_H

#include "io/descriptor.h"

/* Returns 0, or an error. What is not a socket keeps its flags. */
int faden__make_non_blocking(const struct faden__use *use);

/* Take a connection from a non-blocking listener. Returns its descriptor, -EAGAIN if there is none,
 * or another error. */
int faden__accept_now(const struct faden__use *listener);

#endif
