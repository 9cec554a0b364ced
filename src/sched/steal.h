/* Stealable fibers. Each waits in the backlog of its spawner's worker until that worker or an idle
 * one takes it. docs/wake-protocol.md describes how idle workers learn of them. */
#ifndef FADEN_SCHED_STEAL_H
#define FADEN_SCHED_STEAL_H

#include "sched/worker.h"

/* Whether any worker's backlog has a fiber. */
static inline bool faden__any_backlog(struct faden__runtime *runtime)
{
    return atomic_load(&runtime->backlogs) > 0;
}

/* Put a new fiber in the backlog of worker, which is the caller's. */
void faden__backlog_add(struct faden__worker *worker, struct faden_fiber *fiber);

/* Move a fiber from worker's own backlog to its ready queue. They return it, or NULL if there is
 * none. Under a seed, the newest is a random one among the newer ones. */
struct faden_fiber *faden__take_newest(struct faden__worker *worker);
struct faden_fiber *faden__take_oldest(struct faden__worker *worker);

/* For the end of an idle spell: steal a fiber if worker still has nothing to do, and wake another
 * worker if there are more. */
void faden__steal(struct faden__worker *worker);

#endif
