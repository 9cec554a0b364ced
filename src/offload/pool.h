/* Bounded pools of helper threads, for calls that block.
 *
 * Threads start on demand, take no signal but a fault's, and retire when idle. Each kind of work
 * has its own pool, so that one kind cannot starve another. If the system refuses another thread,
 * an idle one changes pool. The child of a fork starts afresh. */
#ifndef FADEN_OFFLOAD_POOL_H
#define FADEN_OFFLOAD_POOL_H

#include "base/list.h"

#include <faden/time.h>

/* A pool must be static. Set the first four fields, and leave the rest zeroed. */
struct faden__pool {
    unsigned limit;    /* of threads; further jobs wait their turn */
    faden_time linger; /* how long an idle thread stays; zero for five seconds */
    /* Its threads neither retire nor change pool while any runtime runs. This is for a job whose
     * effect ends with its thread. */
    bool keeps_threads;
    bool needs_threads; /* even in a simulation, which otherwise runs jobs on its worker */

    unsigned threads;
    struct faden__list queued, idle;
    bool registered;
    struct faden__link in_registry;
};

/* Embed a job in its arguments and results. Set the first three fields; the rest is the pool's. */
struct faden__job {
    void (*run)(struct faden__job *job);

    /* If set, the waiter may abandon the job while it runs, so the job must own all that it uses.
     * This frees it, whether or not it has run, on any thread. It must not park. */
    void (*discard)(struct faden__job *job);

    bool is_cleanup; /* cancellation and deadlines do not apply; its pool needs_threads */

    enum {
        FADEN__JOB_QUEUED,
        FADEN__JOB_RUNNING,
        FADEN__JOB_DONE
    } state;
    struct faden__pool *pool;
    struct faden_fiber *waiter; /* NULL once abandoned */
    struct faden__link link;
};

/* Run job on one of pool's threads, and park until it is done.
 *
 * Returns 0 once it has run, and the job is the caller's again. Otherwise returns -EPERM outside a
 * fiber, -EAGAIN if no thread can start, or why the wait was withdrawn. After such a failure a job
 * without discard has not run, and one with discard is gone: the pool discards it, now or later. */
int faden__pool_run(struct faden__pool *pool, struct faden__job *job);

/* Run fn(arg) as a job that is never abandoned. Returns its result, or fails as above. */
int faden__pool_call(struct faden__pool *pool, int (*fn)(void *arg), void *arg);

/* Count a runtime that starts (+1) or ends (-1), for the pools that keep their threads. */
void faden__pools_count_runtime(int change);

/* End and join the idle threads of every pool, except those that must be kept. */
void faden__pools_retire_idle(void);

#endif
