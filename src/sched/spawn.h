/* Making a fiber, starting it, and taking its stack back. */
#ifndef FADEN_SCHED_SPAWN_H
#define FADEN_SCHED_SPAWN_H

#include "sched/worker.h"

/* Make a fiber for worker, with a stack from the pool of home, the calling thread's worker. */
int faden__fiber_new(struct faden_fiber **out, struct faden__worker *home,
                     const faden_spawn_options *options, faden_fn *fn, void *arg);

/* Hand a new fiber to its worker. */
void faden__fiber_start(struct faden_fiber *fiber);

/* Send a fiber that has no references left to its home. Works on any thread. */
void faden__fiber_free(struct faden_fiber *fiber);

/* Keep such a fiber for worker's next spawn, if it can be. Its stack is not touched until then. */
static inline bool faden__keep_spare(struct faden__worker *worker, struct faden_fiber *fiber)
{
    if (fiber->home != worker || !fiber->can_be_spare || worker->spare_count == FADEN__MAX_SPARES)
        return false;
    worker->spares[worker->spare_count++] = fiber;
    return true;
}

/* For when memory has run out: give up the spares of worker, which is the caller's, and the cached
 * stacks of every worker. Returns whether there were any. */
bool faden__release_idle_stacks(struct faden__worker *worker);

#endif
