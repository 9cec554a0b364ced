/* The stand-ins for poll and epoll_wait. */
#include "posix/libc.h"

#include "posix/poll.h"

#include "base/result.h"
#include "posix/block.h"
#include "posix/interrupt.h"
#include "posix/wait.h"

#include <faden/io.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>

STANDS_IN_FOR(poll);
STANDS_IN_FOR(epoll_wait);
STANDS_IN_FOR(epoll_pwait);

static faden_time from_milliseconds(int timeout)
{
    return timeout < 0 ? FADEN_FOREVER : timeout * FADEN_MS;
}

static int poll_now(struct pollfd *fds, nfds_t count)
{
    return (int)faden__outcome(LIBC(poll)(fds, count, 0));
}

/* A look that does not wait cuts nothing. But a library may repeat it until something happens. */
static int after_a_look(int result)
{
    if (result == 0 && faden_status())
        faden__give_up();
    return result;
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
        if (result > 0)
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
    if (timeout <= 0)
        return after_a_look(poll_now(fds, count));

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
    return (int)faden__as_libc(faden__posix_poll(fds, count, from_milliseconds(timeout)));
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

/* Only /proc can list the descriptors in an epoll set. */
static void cut_members(int set)
{
    static const char member[] = "tfd:";

    char line[256];
    (void)snprintf(line, sizeof line, "/proc/self/fdinfo/%d", set);
    FILE *list = fopen(line, "re");
    if (!list)
        return;
    while (fgets(line, sizeof line, list))
        if (strncmp(line, member, sizeof member - 1) == 0)
            faden__cut((int)strtol(line + sizeof member - 1, NULL, 10));
    (void)fclose(list);
}

static int collect_now(int set, struct epoll_event *events, int room)
{
    return (int)faden__outcome(LIBC(epoll_wait)(set, events, room, 0));
}

/* Returns 0 if any limit ends the wait. */
static int collect_within(int set, struct epoll_event *events, int room, faden_time timeout)
{
    FADEN_TIMEOUT(timeout);
    int result = collect_now(set, events, room);
    if (result > 0)
        faden_yield();
    struct pollfd entry = {.fd = set, .events = POLLIN};
    while (result == 0 && (result = poll_within(&entry, 1, FADEN_FOREVER)) > 0)
        result = collect_now(set, events, room);
    return result;
}

static int collect(int set, struct epoll_event *events, int room, faden_time timeout)
{
    FADEN__KEEP_ERRNO;
    if (timeout <= 0)
        return after_a_look(collect_now(set, events, room));

    faden__running()->interception.streak = 0;
    int result = faden_status() ? 0 : collect_within(set, events, room, timeout);
    if (result)
        return result;
    if (!faden_status())
        return collect_now(set, events, room);

    cut_members(set);
    int failure = faden__give_up();
    result = collect_now(set, events, room);
    return result ? result : failure;
}

int epoll_wait(int set, struct epoll_event *events, int room, int timeout)
{
    if (!faden__intercepts())
        return LIBC(epoll_wait)(set, events, room, timeout);
    return (int)faden__as_libc(collect(set, events, room, from_milliseconds(timeout)));
}

/* A signal mask belongs to the whole thread, so a call that sets one blocks. */
int epoll_pwait(int set, struct epoll_event *events, int room, int timeout, const sigset_t *mask)
{
    if (!faden__intercepts() || mask)
        return LIBC(epoll_pwait)(set, events, room, timeout, mask);
    return epoll_wait(set, events, room, timeout);
}
