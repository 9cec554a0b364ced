/* Noticing that every fiber waits and that nothing can ever wake one. */
#ifndef FADEN_SCHED_DEADLOCK_H
#define FADEN_SCHED_DEADLOCK_H

#include "sched/worker.h"

/* Sleep until a message comes or timeout passes, in a worker that has no timer, I/O or job of its
 * own. If the whole runtime stays like that, list the fibers and abort. */
void faden__sleep_dormant(struct faden__worker *worker, faden_time timeout);

/* Any thread in the process might wake a fiber, so one that is not a worker rules a deadlock out.
 * The library's own threads exempt themselves: first thing with +1, and last thing with -1. */
void faden__count_helper_thread(int change);
bool faden__is_helper_thread(void);

/* Forget the parent's helper threads, in the child of a fork. */
void faden__deadlock_after_fork(void);

/* Print what each fiber waits for. No worker may move meanwhile. */
void faden__report_waits(const struct faden__runtime *runtime);

#endif
