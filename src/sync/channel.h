/* The inside of a channel, which select shares. */
#ifndef FADEN_SYNC_CHANNEL_H
#define FADEN_SYNC_CHANNEL_H

#include "sched/wait.h"

#include <faden/channel.h>

enum faden__direction {
    FADEN__SENDING,
    FADEN__RECEIVING
};

struct faden_chan {
    struct faden__lock lock;
    bool closed;
    size_t item_size, capacity;
    size_t oldest, count;
    struct faden__queue waiters[2]; /* by direction */
    void (*dispose)(void *item);
    _Alignas(max_align_t) unsigned char items[];
};

/* A select waits in several queues under several locks, so taking one of its waiters is not enough
 * to own its wait. That goes to whoever first claims the select. */
struct faden__claim {
    FADEN__ATOMIC(struct faden__waiter *) winner;
};

/* Any waiter but the one inside a fiber's record is part of one of these. */
struct faden__select_waiter {
    struct faden__waiter waiter;
    struct faden__claim *claim;
};

static inline bool faden__claim(struct faden__claim *claim, struct faden__waiter *winner)
{
    struct faden__waiter *nobody = NULL;
    return atomic_compare_exchange_strong(&claim->winner, &nobody, winner);
}

/* Send or receive if that needs no wait. Returns 0, -EPIPE or -EAGAIN. */
int faden__chan_try(faden_chan *chan, enum faden__direction direction, void *item);

/* Queue a select's waiter, unless it seems that there is no need to wait any more. */
bool faden__chan_enlist(faden_chan *chan, enum faden__direction direction,
                        struct faden__waiter *waiter);

#endif
