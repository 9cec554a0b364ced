/* The config's stop_on_signal. */
#ifndef FADEN_RUNTIME_STOP_H
#define FADEN_RUNTIME_STOP_H

#include "process/signal.h"
#include "runtime/watchdog.h"
#include "sched/worker.h"

struct faden__stopper {
    struct faden__runtime *runtime;
    struct faden__message message;
    FADEN__ATOMIC(bool) signalled;
    struct faden__watchdog watchdog;
    struct faden__stop_signal {
        struct faden__subscription subscription;
        struct faden__stopper *stopper;
    } signals[2];
};

/* Have SIGINT and SIGTERM cancel the main fiber, and a second one end the process if a worker is
 * stuck. stopper is zeroed. Returns 0 or an error. */
int faden__stopper_start(struct faden__stopper *stopper, struct faden__runtime *runtime);

/* Undo as much of that as was done. */
void faden__stopper_end(struct faden__stopper *stopper);

#endif
