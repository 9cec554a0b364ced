/* The text of dumps and stall reports. Neither may be made by a worker's own thread.
 *
 * These two write to standard error. Once *run_is_over, they give up on a reader that takes nothing
 * for a second. */
#ifndef FADEN_DEBUG_DUMP_H
#define FADEN_DEBUG_DUMP_H

#include "sched/worker.h"

/* Describe every fiber of runtime. Returns 0, -ENOMEM, -ECANCELED or the error of a write. */
int faden__dump(struct faden__runtime *runtime, const _Atomic(bool) *run_is_over);

/* Name the fiber that has held worker for the given time, if the worker's count of switches is
 * still the same. */
void faden__report_stall(struct faden__worker *worker, unsigned long switches, faden_time held,
                         const _Atomic(bool) *run_is_over);

#endif
