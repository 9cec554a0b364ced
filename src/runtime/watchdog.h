/* Ending the process when a stuck worker keeps it from stopping.
 *
 * No worker can be relied on for this, and a thread of its own would cost every program. So it runs
 * in signal handlers, driven by a POSIX timer. */
#ifndef FADEN_RUNTIME_WATCHDOG_H
#define FADEN_RUNTIME_WATCHDOG_H

#include "process/signal.h"
#include "sched/worker.h"

struct faden__watchdog {
    struct faden__subscription subscription;
    struct faden__runtime *runtime;
    int timer;
    FADEN__ATOMIC(bool) has_timer;
    FADEN__ATOMIC(int) signal; /* to die of; 0 unless it is watching */
    FADEN__ATOMIC(int) looks_left;
};

/* watchdog is zeroed. If the system refuses it a timer, it never acts. Returns 0 or an error. */
int faden__watchdog_start(struct faden__watchdog *watchdog, struct faden__runtime *runtime);

/* If a fiber that is running now holds its worker for another second, die of signal. For use in a
 * signal handler. */
void faden__watchdog_watch(struct faden__watchdog *watchdog, int signal);

/* Does nothing to a watchdog that is zeroed. */
void faden__watchdog_end(struct faden__watchdog *watchdog);

#endif
