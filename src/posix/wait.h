/* Parking where a call on one descriptor would block.
 *
 * Nothing is remembered about a descriptor between calls: the kernel is asked each time. That is
 * why socket, close, dup and fcntl need no stand-ins. */
#ifndef FADEN_POSIX_WAIT_H
#define FADEN_POSIX_WAIT_H

#include <faden/time.h>

#include <poll.h>
#include <sys/socket.h>

/* The waits of one call. Set the first three fields, and leave the rest zeroed. */
struct faden__descriptor_wait {
    int fd;
    short events;
    int timeout_option; /* SO_RCVTIMEO or SO_SNDTIMEO; 0 if fd is no socket */

    bool has_begun, is_over;
    faden_time end;   /* when the socket's own timeout runs out */
    faden_time pause; /* the length of the last sleep */
    bool in_vain;     /* the last wait brought nothing; clear this after progress */
};

/* Park until the call is worth another try.
 *
 * Returns the events that hold, which may be none, or:
 *   -EAGAIN        the socket's own timeout has run out
 *   -ECONNABORTED  the fiber is interrupted; the connection has been cut
 *   -EBADF         faden_close has taken the descriptor */
int faden__wait_to_retry(struct faden__descriptor_wait *wait);

/* Make a call that has no form which never blocks: park until the descriptor is ready, and make it
 * then. Returns its result, or fails as above. */
ssize_t faden__call_when_ready(struct faden__descriptor_wait *wait, ssize_t (*call)(void *arg),
                               void *arg);

/* Sleep before the next look at something that has no event. *pause starts at zero, and grows.
 * Returns what faden_sleep does. */
int faden__pause_to_retry(faden_time *pause);

/* Call this before each transfer. Now and then it yields, if fd is a socket or pipe that blocks, so
 * that a fiber whose peer is always ready starves nobody. */
void faden__share_worker(int fd);

/* Whether calls on fd wait. False if it is not open. */
bool faden__blocks(int fd);

/* Whether fd is a real IP socket and the fiber is in a simulation. Calls then fail with
 * ENETUNREACH, as faden's own do. */
bool faden__is_out_of_reach(int fd);

/* The value of an int option at SOL_SOCKET, or -1. */
int faden__option_of(int fd, int option);

#endif
