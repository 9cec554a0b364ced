/* Waiting for several descriptors. Each call here returns a result or a negative errno, and leaves
 * errno alone. */
#ifndef FADEN_POSIX_POLL_H
#define FADEN_POSIX_POLL_H

#include <faden/time.h>

#include <poll.h>
#include <sys/select.h>

/* As poll. An interruption cuts the connections among fds, which makes them ready. Only if nothing
 * is ready then does the call fail. */
int faden__posix_poll(struct pollfd *fds, nfds_t count, faden_time timeout);

/* As select, for a count of at most FD_SETSIZE. *timeout becomes the time that is left. */
int faden__posix_select(int count, fd_set *readable, fd_set *writable, fd_set *unusual,
                        faden_time *timeout);

#endif
