/* A worker's timers, ordered by time and then by when they were set. Setting and clearing take
 * logarithmic time and allocate nothing, so they cannot fail. */
#ifndef FADEN_SCHED_TIMER_H
#define FADEN_SCHED_TIMER_H

#include <faden/time.h>

struct faden__timer {
    faden_time when; /* FADEN_FOREVER while it is not set */
    struct faden__timer *parent, *child[2];
    uint32_t rank;
};

struct faden__timers {
    struct faden__timer *root, *first;
    uint32_t sequence;
};

/* Move timer to when, or clear it with FADEN_FOREVER. */
void faden__timer_set(struct faden__timers *timers, struct faden__timer *timer, faden_time when);

static inline faden_time faden__timers_next(const struct faden__timers *timers)
{
    return timers->first ? timers->first->when : FADEN_FOREVER;
}

#endif
