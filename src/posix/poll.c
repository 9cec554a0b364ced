/* The stand-in for poll. */
#include "posix/libc.h"

#include "posix/poll.h"

#include "base/result.h"
#include "posix/block.h"
#include "posix/interrupt.h"
#include "posix/wait.h"

#include <faden/io.h>

STANDS_IN_FOR(poll);

static int poll_now(struct pollfd *fds, nfds_t count)
{
    return (int)faden__outcome(LIBC(poll)(fds, count, 0));
}

static int poll_interrupted(struct pollfd *fds, nfds_t count)
{
    int ready = poll_now(fds, count);
    if (ready < 0)
        return ready;
    for (nfds_t i = 0; i < count; i++)
        faden__cut(fds[i].fd);
    int failure = faden__give_up();
    ready = poll_now(fds, count);
    return ready ? ready : failure;
}

/* Returns 0 if any limit ends the wait. Where faden cannot watch the descriptors, as when memory is
 * short, the fiber sleeps between looks. An error that is the caller's comes from libc. */
static int poll_within(struct pollfd *fds, nfds_t count, faden_time timeout)
{
    FADEN_TIMEOUT(timeout);
    for (faden_time pause = 0;; faden__pause_to_retry(&pause)) {
        int result = faden_poll_many(fds, count);
        if (result > 0 || result == -ENETUNREACH) /* a real socket, in a simulation */
            return result;
        if (faden_status())
            return 0;
        if ((result = poll_now(fds, count)))
            return result;
    }
}

int faden__posix_poll(struct pollfd *fds, nfds_t count, faden_time timeout)
{
    FADEN__KEEP_ERRNO;
    if (timeout <= 0) {
        /* A look cuts nothing. But a library may repeat it until something happens. */
        int ready = poll_now(fds, count);
        if (ready == 0 && faden_status())
            faden__give_up();
        return ready;
    }

    faden__running()->interception.streak = 0;
    int result = poll_within(fds, count, timeout);
    if (result)
        return result;
    return faden_status() ? poll_interrupted(fds, count) : poll_now(fds, count);
}

int poll(struct pollfd *fds, nfds_t count, int timeout)
{
    if (!faden__intercepts())
        return LIBC(poll)(fds, count, timeout);
    faden_time duration = timeout < 0 ? FADEN_FOREVER : timeout * FADEN_MS;
    return (int)faden__as_libc(faden__posix_poll(fds, count, duration));
}

#ifdef __GLIBC__
/* What code that was built with _FORTIFY_SOURCE calls. libc's version reports an overrun. */
int __poll_chk(struct pollfd *fds, nfds_t count, int timeout, size_t room);

STANDS_IN_FOR(__poll_chk);

int __poll_chk(struct pollfd *fds, nfds_t count, int timeout, size_t room)
{
    return count <= room / sizeof *fds ? poll(fds, count, timeout)
                                       : LIBC(__poll_chk)(fds, count, timeout, room);
}
#endif
