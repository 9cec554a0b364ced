/* The runtimes of the process, for those who look in from outside: a dump by a plain thread, the
 * leak check, and gdb. */
#ifndef FADEN_DEBUG_REGISTRY_H
#define FADEN_DEBUG_REGISTRY_H

#include "sched/worker.h"

struct faden__registration {
    struct faden__link link;
    struct faden__runtime *runtime; /* NULL while it is not registered */
};

/* Add a runtime whose workers have all started. */
void faden__register(struct faden__registration *entry, struct faden__runtime *runtime);

/* Remove it, if it was added, once nobody is looking at it. */
void faden__unregister(struct faden__registration *entry);

/* Call visit on each runtime, until it returns an error. Returns that error, or 0. */
int faden__each_runtime(int (*visit)(struct faden__runtime *runtime, void *arg), void *arg);

void faden__registry_after_fork(void);

#endif
