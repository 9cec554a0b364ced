/* Sockets that a service manager has passed to this process. */
#ifndef FADEN_NET_ACTIVATION_H
#define FADEN_NET_ACTIVATION_H

/* Take the next one, or the next with that name if it is not empty.
 * Returns the descriptor or an error. */
int faden__socket_activated(const char *name);

#endif
