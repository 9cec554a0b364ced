/* Waiting for any of several descriptors: faden_poll_many, and descriptors in a select.
 *
 * The fiber looks at each descriptor, and if none is ready has the back end watch them all. A watch
 * only says that another look is worthwhile. */
#include "base/own-call.h"
#include "base/result.h"
#include "io/backend/backend.h"
#include "sync/select.h"

#include <faden/io.h>

#include <limits.h>
#include <stdlib.h>

enum {
    ENTRIES_ON_STACK = 4
};

struct entry {
    struct faden__use use;
    struct faden__watch watch;
    struct pollfd *callers;
    struct wait *wait;
    bool is_watched;
};

struct wait {
    struct faden_fiber *fiber;
    struct faden__claim *claim;
    struct entry *entries;
    size_t held;    /* entries whose use has begun */
    size_t watched; /* entries that the back end has not let go of */
    bool is_ending;
    struct pollfd *in_close; /* an item that could not be held, as it is being closed */
};

static struct pollfd *item_at(struct faden__poll_list list, size_t index)
{
    return (struct pollfd *)(void *)((char *)list.first + index * list.stride);
}

/* The fiber's own waiter stands for "no case of a channel". */
static bool claim_for_self(const struct wait *wait)
{
    return faden__claim(wait->claim, &wait->fiber->waiter);
}

/* What a watch's result means for the wait: -EAGAIN to look again, an error, or 0 to go on. A
 * descriptor that cannot be polled never changes. */
static int meaning_of(int result)
{
    if (result == -EINVAL)
        return 0;
    return result >= 0 || result == -EBADF ? -EAGAIN : result;
}

static void on_watch_end(struct faden__watch *watch, int result)
{
    struct entry *entry = FADEN__CONTAINER(watch, struct entry, watch);
    struct wait *wait = entry->wait;
    entry->is_watched = false;
    wait->watched--;
    if (wait->is_ending ? !wait->watched : meaning_of(result) && claim_for_self(wait))
        faden__wake(wait->fiber, meaning_of(result));
}

/* It must not switch, since a watch or a channel's peer may wake the fiber by now.
 * Returns 0, or why there should be no wait. */
static int add(struct wait *wait, struct pollfd *item)
{
    struct faden__backend *backend = faden__backend_of(wait->fiber->worker);
    struct entry *entry = &wait->entries[wait->held];
    int error = faden__use_begin(&entry->use, item->fd, FADEN__HOLD_NOW);
    if (error == -EAGAIN)
        wait->in_close = item;
    if (error == -EBADF)
        item->revents = POLLNVAL;
    if (error)
        return error;

    wait->held++;
    entry->watch =
        (struct faden__watch){.use = &entry->use, .events = item->events, .on_end = on_watch_end};
    entry->callers = item;
    entry->wait = wait;
    error = backend->watch(backend, &entry->watch);
    entry->is_watched = !error;
    wait->watched += entry->is_watched;
    return error ? meaning_of(error) : 0;
}

static void let_go(struct wait *wait)
{
    static const struct faden__wait_kind ending = {"the end of a poll", NULL};

    struct faden__backend *backend = faden__backend_of(wait->fiber->worker);
    struct entry *end = wait->entries + wait->held;
    wait->is_ending = true;
    for (struct entry *entry = wait->entries; entry < end; entry++)
        if (entry->is_watched && backend->unwatch(backend, &entry->watch))
            wait->watched--;
    if (wait->watched)
        faden__park(wait->fiber, &ending, NULL);

    for (struct entry *entry = wait->entries; entry < end; entry++) {
        faden__use_end(&entry->use);
        if (entry->use.revoked)
            entry->callers->revents = POLLNVAL;
    }
}

/* Wait until the number has a new meaning, or report that the old one is on its way out. */
static void await_close(struct pollfd *item)
{
    struct faden__use use;
    int error = faden__use_begin(&use, item->fd, FADEN__HOLD);
    if (!error)
        faden__use_end(&use);
    if (error == -EBADF)
        item->revents = POLLNVAL;
}

static int park_watching(struct faden__poll_list list, const struct faden__wait_kind *kind,
                         struct faden__claim *claim, faden_time until)
{
    size_t count = 0;
    for (size_t i = 0; i < list.count; i++)
        count += item_at(list, i)->fd >= 0;

    FADEN__KEEP_ERRNO;
    struct entry few[ENTRIES_ON_STACK];
    struct wait wait = {.fiber = faden__this_worker->current,
                        .claim = claim,
                        .entries = count <= ENTRIES_ON_STACK ? few : calloc(count, sizeof *few)};
    int result = wait.entries ? 0 : -ENOMEM;
    for (size_t i = 0; i < list.count && !result; i++)
        if (item_at(list, i)->fd >= 0)
            result = add(&wait, item_at(list, i));

    /* If a peer on a channel has won the claim meanwhile, its wake is on the way. */
    if (!result || !claim_for_self(&wait))
        result = faden__park_until(wait.fiber, kind, claim, until);
    if (wait.entries)
        let_go(&wait);
    if (wait.in_close)
        await_close(wait.in_close);
    if (wait.entries != few)
        free(wait.entries);
    return result == -EBADF ? -EAGAIN : result;
}

static int look(int fd, short events)
{
    int result = faden__self() ? faden__sockets()->poll_now(fd, events) : -EPERM;
    faden__tsan_acquire(&faden__io_order);
    return result;
}

faden_case faden_case_poll(int fd, short events)
{
    static const struct faden__poller poller = {look, park_watching};
    return fd < 0 ? (faden_case){0} : faden__case_polled(&poller, fd, events);
}

static int look_at_each(struct pollfd *fds, size_t count)
{
    int ready = 0;
    for (struct pollfd *item = fds; item < fds + count; item++) {
        int events = item->fd < 0 ? -EAGAIN : look(item->fd, item->events);
        if (events < 0 && events != -EAGAIN && events != -EBADF)
            return events;
        item->revents = (short)(events == -EBADF ? POLLNVAL : events == -EAGAIN ? 0 : events);
        ready += item->revents != 0;
    }
    return ready;
}

/* The kernel can look at them all in one call, but it does not know simulated descriptors. */
static int look_at_all(struct pollfd *fds, size_t count)
{
    if (faden__is_simulated())
        return look_at_each(fds, count);
    FADEN__KEEP_ERRNO;
    int ready;
    do
        ready = (int)faden__outcome(FADEN__OWN(poll(fds, count, 0)));
    while (ready == -EINTR);
    faden__tsan_acquire(&faden__io_order);
    return ready;
}

static int count_closed(const struct pollfd *fds, size_t count)
{
    int closed = 0;
    for (size_t i = 0; i < count; i++)
        closed += fds[i].revents == POLLNVAL;
    return closed;
}

/* A closed descriptor is reported with no new look, since its number may have a new owner. */
static int wait_for_any(struct faden_fiber *self, struct pollfd *fds, size_t count)
{
    static const struct faden__wait_kind polling = {"descriptors", faden__withdraw_claim};

    const struct faden__poll_list list = {fds, sizeof *fds, count};
    int result = 0;
    while (!result && !(result = faden__status(self))) {
        result = park_watching(list, &polling, &(struct faden__claim){NULL}, FADEN_FOREVER);
        if (result == -EAGAIN && !(result = count_closed(fds, count)))
            result = look_at_all(fds, count);
    }
    return result;
}

/* The checkpoint comes last: if it yielded first, a number could change hands unseen. */
int faden_poll_many(struct pollfd *fds, size_t count)
{
    struct faden_fiber *self = faden__self();
    if (!self)
        return -EPERM;
    int result = count > INT_MAX ? -EINVAL : faden__status(self);
    if (!result && !(result = look_at_all(fds, count)))
        return wait_for_any(self, fds, count);
    faden__checkpoint(self);
    return result;
}
