/* What a worker does when no fiber is ready. */
#ifndef FADEN_SCHED_IDLE_H
#define FADEN_SCHED_IDLE_H

#include "sched/worker.h"

/* Wait for I/O, a message or the next timer. It may return sooner. Keeps the worker's now fresh. */
void faden__idle(struct faden__worker *worker);

/* Look at I/O without waiting, if anybody waits for some. Tells whether it did. */
static inline bool faden__poll_briefly(struct faden__worker *worker)
{
    if (!worker->kernel_waits)
        return false;
    worker->loop->poll(worker->loop, 0);
    return true;
}

#endif
