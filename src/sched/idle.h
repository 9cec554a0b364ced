/* What a worker does when no fiber is ready. */
#ifndef FADEN_SCHED_IDLE_H
#define FADEN_SCHED_IDLE_H

#include "sched/worker.h"

/* Wait for I/O, a message, a fiber to steal or the next timer. It may return sooner. Keeps the
 * worker's now fresh. */
void faden__idle(struct faden__worker *worker);

/* Whether some worker is asleep at this moment, and so would take a stealable fiber. */
bool faden__some_worker_sleeps(struct faden__runtime *runtime);

/* Look at I/O without waiting, if anybody waits for some. Tells whether it did. */
static inline bool faden__poll_briefly(struct faden__worker *worker)
{
    if (!worker->kernel_waits)
        return false;
    worker->loop->poll(worker->loop, 0);
    return true;
}

#endif
