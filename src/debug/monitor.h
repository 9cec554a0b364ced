/* The config's dump_signal and stall_threshold. They share a thread, which is no worker and so
 * cannot be stuck with one. A run that asks for neither has no such thread. */
#ifndef FADEN_DEBUG_MONITOR_H
#define FADEN_DEBUG_MONITOR_H

#include "debug/registry.h"
#include "process/signal.h"

#include <semaphore.h>

struct faden__monitor {
    struct faden__registration registration;
    struct faden__subscription subscription;
    struct faden__progress *progress; /* of each worker; NULL unless the thread runs */
    pthread_t thread;
    sem_t roused;
    FADEN__ATOMIC(bool) dump_wanted;
    FADEN__ATOMIC(bool) dismissed;
};

/* Make runtime visible to the debugging tools, and watch it as its config asks. monitor is zeroed.
 * Returns 0 or an error. */
int faden__monitor_start(struct faden__monitor *monitor, struct faden__runtime *runtime);

/* Undo as much of that as was done, before any worker's thread is joined. */
void faden__monitor_end(struct faden__monitor *monitor);

void faden__monitor_after_fork(void);

#endif
