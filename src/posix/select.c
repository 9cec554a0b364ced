/* select, by way of poll. */
#include "posix/poll.h"

#include "base/clock.h"
#include "base/result.h"

#include <stdlib.h>

enum {
    SET_COUNT = 3,
    ENTRIES_ON_STACK = 16
};

/* For each set: the event to ask for, and the events that select counts as ready. */
static const short asked[SET_COUNT] = {POLLIN, POLLOUT, POLLPRI};
static const short counted[SET_COUNT] = {POLLIN | POLLHUP | POLLERR, POLLOUT | POLLERR, POLLPRI};

/* Fill fds, unless it is NULL. Returns how many entries that takes. */
static nfds_t list_members(struct pollfd *fds, int count, fd_set *const sets[SET_COUNT])
{
    nfds_t listed = 0;
    for (int fd = 0; fd < count; fd++) {
        int events = 0;
        for (size_t i = 0; i < SET_COUNT; i++)
            if (sets[i] && FD_ISSET(fd, sets[i]))
                events |= asked[i];
        if (events && fds)
            fds[listed] = (struct pollfd){.fd = fd, .events = (short)events};
        listed += events != 0;
    }
    return listed;
}

static bool is_ready(const struct pollfd *entry, size_t set)
{
    return (entry->events & asked[set]) && (entry->revents & counted[set]);
}

/* Returns select's result. A hang-up that counts for none of its sets would end every poll at once,
 * so such an entry is switched off. */
static int count_ready(struct pollfd *fds, nfds_t count)
{
    int total = 0;
    for (struct pollfd *entry = fds; entry < fds + count; entry++) {
        if (entry->revents & POLLNVAL)
            return -EBADF;
        int ready = is_ready(entry, 0) + is_ready(entry, 1) + is_ready(entry, 2);
        if (entry->revents && !ready)
            entry->fd = ~entry->fd;
        total += ready;
    }
    return total;
}

static void clear_unready(const struct pollfd *fds, nfds_t count, fd_set *const sets[SET_COUNT])
{
    for (const struct pollfd *entry = fds; entry < fds + count; entry++)
        for (size_t i = 0; i < SET_COUNT; i++)
            if (sets[i] && !is_ready(entry, i))
                FD_CLR(entry->fd < 0 ? ~entry->fd : entry->fd, sets[i]);
}

static int wait_for_any(struct pollfd *fds, nfds_t count, faden_time *timeout)
{
    faden_time end = faden__time_add(faden_now(), *timeout);
    for (;;) {
        int result = faden__posix_poll(fds, count, *timeout);
        *timeout = end - faden__earlier(faden_now(), end);
        if (result <= 0 || (result = count_ready(fds, count)))
            return result;
    }
}

int faden__posix_select(int count, fd_set *readable, fd_set *writable, fd_set *unusual,
                        faden_time *timeout)
{
    FADEN__KEEP_ERRNO;
    fd_set *const sets[SET_COUNT] = {readable, writable, unusual};
    struct pollfd few[ENTRIES_ON_STACK];
    nfds_t size = list_members(NULL, count, sets);
    struct pollfd *fds = size <= ENTRIES_ON_STACK ? few : calloc(size, sizeof *fds);
    if (!fds)
        return -ENOMEM;

    size = list_members(fds, count, sets);
    int result = wait_for_any(fds, size, timeout);
    if (result >= 0)
        clear_unready(fds, size, sets);
    if (fds != few)
        free(fds);
    return result;
}
