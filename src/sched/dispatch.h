/* Passing the thread from one fiber to the next. The callers' fast paths end in a tail call of the
 * switch, which hands the next fiber its result: a return after a switch would be mispredicted. */
#ifndef FADEN_SCHED_DISPATCH_H
#define FADEN_SCHED_DISPATCH_H

#include "base/clock.h"
#include "port.h"
#include "sched/worker.h"

/* How long busy fibers should keep a worker from its timers and I/O. */
#define FADEN__SLICE (500 * FADEN_US)

/* The budget is paid out this much at a time, so that fibers which have suddenly become slow are
 * noticed before they have spent it all. */
enum {
    FADEN__INSTALMENT = 32
};

/* In test mode the real clock must have no say in the order of anything. */
static inline bool faden__is_repeatable(const struct faden__worker *worker)
{
    return worker->shuffled || worker->runtime->config.virtual_clock;
}

/* Bring worker->now up to date. A slice is timed from this reading. */
static inline void faden__read_clock(struct faden__worker *worker)
{
    if (!worker->runtime->config.virtual_clock)
        worker->now = faden__clock();
}

/* By a clock that is cheap, and may be a few milliseconds late. */
static inline bool faden__slice_is_over(const struct faden__worker *worker)
{
    return !faden__is_repeatable(worker) && faden__coarse_clock() - worker->now >= FADEN__SLICE;
}

static inline void faden__hand_over(struct faden__worker *worker, struct faden_fiber *self,
                                    struct faden_fiber *next)
{
    int *errno_location = worker->errno_location;
    self->saved_errno = *errno_location;
    *errno_location = next->saved_errno;
    worker->previous = self;
    worker->current = next;
    faden__count(&worker->counters.switches, 1);
}

int faden__dispatch_slow(struct faden__worker *worker, struct faden_fiber *self, bool for_good);

/* Run the first ready fiber, or the scheduler if there is none or a poll is due. Returns self's
 * result when its turn comes again, which it never does if it leaves for good. */
static inline int faden__dispatch(struct faden__worker *worker, struct faden_fiber *self,
                                  bool for_good)
{
    struct faden_fiber *next = worker->ready;
    if (FADEN__UNLIKELY(--worker->budget <= 0 || !next))
        return faden__dispatch_slow(worker, self, for_good);

    worker->ready = next->next_ready;
    if (!worker->ready)
        worker->ready_end = &worker->ready;
    faden__hand_over(worker, self, next);
    return faden__context_switch(&self->sp, &next->sp, next->result);
}

/* The part of faden__checkpoint that may yield. */
int faden__checkpoint_slow(struct faden_fiber *self);

/* Give the ready fibers a full budget, from the scheduler. Returns true if the scheduler was itself
 * in the ready queue and its turn has come. */
bool faden__run_ready(struct faden__worker *worker);

/* Run the newest fiber of the backlog ahead of the ready ones, from the scheduler, until it first
 * parks or yields. Returns false if there is none. */
bool faden__run_newest(struct faden__worker *worker);

#endif
