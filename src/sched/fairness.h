/* A worker prefers its ready fibers to its backlog, and the newest in its backlog to the oldest.
 * This makes the exceptions that keep either preference from starving anybody. */
#ifndef FADEN_SCHED_FAIRNESS_H
#define FADEN_SCHED_FAIRNESS_H

#include "sched/worker.h"

/* Called by the scheduler after a slice that has left work undone. It may run some more. */
void faden__keep_backlog_moving(struct faden__worker *worker);

#endif
