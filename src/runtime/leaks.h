/* LeakSanitizer looks for pointers on the stacks of threads, and knows nothing of a fiber that is
 * suspended. If the program exits in mid-run, all that only such a fiber holds would be a leak. */
#ifndef FADEN_RUNTIME_LEAKS_H
#define FADEN_RUNTIME_LEAKS_H

#include "sched/worker.h"

/* Copy what the runtime's stacks hold to where the leak check finds it. Returns 0. */
int faden__keep_reachable(struct faden__runtime *runtime, void *unused);

#endif
