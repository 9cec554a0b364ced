/* Descriptors as cases of a select. They belong to a higher layer, which supplies this table. */
#ifndef FADEN_SYNC_SELECT_H
#define FADEN_SYNC_SELECT_H

#include "sync/channel.h"

#include <poll.h>

/* count entries that lie stride bytes apart. As for poll, one with a negative fd is passed over. */
struct faden__poll_list {
    struct pollfd *first;
    size_t stride, count;
};

struct faden__poller {
    /* The events that hold now, -EAGAIN if none does, or an error. */
    int (*look)(int fd, short events);

    /* Like faden__park_until for the select that claim belongs to. It also ends, with -EAGAIN and
     * the claim won by the fiber's own waiter, when a descriptor may have become ready. An entry
     * whose descriptor faden_close has taken gets POLLNVAL as its revents. */
    int (*park)(struct faden__poll_list list, const struct faden__wait_kind *kind,
                struct faden__claim *claim, faden_time until);
};

faden_case faden__case_polled(const struct faden__poller *poller, int fd, short events);

/* The withdraw hook of a wait whose object is a claim. */
bool faden__withdraw_claim(struct faden_fiber *fiber);

#endif
