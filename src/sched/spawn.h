/* What the beginning and the end of a fiber need of each other. */
#ifndef FADEN_SCHED_SPAWN_H
#define FADEN_SCHED_SPAWN_H

#include "sched/worker.h"

/* The outermost function of every fiber. */
void faden__fiber_main(void *record);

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

#endif
