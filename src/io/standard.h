/* A program may start with its standard streams closed. If a socket or an event loop then took one
 * of their numbers, the next printf would write into it. */
#ifndef FADEN_IO_STANDARD_H
#define FADEN_IO_STANDARD_H

#include "base/result.h"

#include <fcntl.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <unistd.h>

enum {
    FADEN__STANDARD_STREAMS = 3
};

/* Move a new descriptor off the numbers 0 to 2. An error given as fd is passed on.
 * Returns the descriptor, or an error after closing it. */
static inline int faden__above_standard(int fd)
{
    if (fd < 0 || fd >= FADEN__STANDARD_STREAMS)
        return fd;
    FADEN__KEEP_ERRNO;
    int moved = (int)faden__outcome(fcntl(fd, F_DUPFD_CLOEXEC, FADEN__STANDARD_STREAMS));
    close(fd);
    return moved;
}

/* Each of these returns a close-on-exec descriptor above 2, or an error. */

static inline int faden__open_epoll(void)
{
    return faden__above_standard((int)faden__outcome(epoll_create1(EPOLL_CLOEXEC)));
}

static inline int faden__open_eventfd(int flags)
{
    flags |= EFD_CLOEXEC | EFD_NONBLOCK;
    return faden__above_standard((int)faden__outcome(eventfd(0, flags)));
}

#endif
