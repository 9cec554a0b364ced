/* The worker's loop: run fibers, poll for I/O, deliver messages, fire timers. */
#ifndef FADEN_SCHED_SCHEDULER_H
#define FADEN_SCHED_SCHEDULER_H

#include "sched/worker.h"

/* Run fibers on the calling thread until the runtime has none left. */
void faden__worker_run(struct faden__worker *worker);

#endif
