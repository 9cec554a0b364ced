/* A worker's timers, ordered by time and then by when they were set. Room is reserved ahead, so
 * setting and clearing cannot fail; they take logarithmic time. */
#ifndef FADEN_BASE_TIMER_H
#define FADEN_BASE_TIMER_H

#include "base/lock.h"

#include <faden/time.h>

struct faden__timer {
    faden_time when; /* FADEN_FOREVER while it is not set */
    size_t index;
};

struct faden__timer_entry {
    faden_time when;
    uint64_t sequence;
    struct faden__timer *timer;
};

/* Ready when zeroed. */
struct faden__timers {
    struct faden__timer_entry *heap;
    size_t count, capacity;
    uint64_t sequence;

    /* Whoever reserves more room leaves a larger array here, to be moved into when it is needed. */
    FADEN__ATOMIC(size_t) reserved;
    struct faden__lock lock;
    struct faden__timer_entry *larger;
};

bool faden__timers_grow(struct faden__timers *timers, size_t count);

/* Make sure that count timers can be set at once. Works on any thread. */
static inline bool faden__timers_reserve(struct faden__timers *timers, size_t count)
{
    return count <= atomic_load_explicit(&timers->reserved, memory_order_acquire) ||
           faden__timers_grow(timers, count);
}

void faden__timers_destroy(struct faden__timers *timers);

/* Move timer to when, or clear it with FADEN_FOREVER. */
void faden__timer_set(struct faden__timers *timers, struct faden__timer *timer, faden_time when);

/* There must be one. */
static inline struct faden__timer *faden__timers_first(const struct faden__timers *timers)
{
    return timers->heap[0].timer;
}

static inline faden_time faden__timers_next(const struct faden__timers *timers)
{
    return timers->count ? timers->heap[0].when : FADEN_FOREVER;
}

#endif
