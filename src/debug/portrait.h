/* Describing a fiber from another thread, without the help of its worker, which may be stuck.
 *
 * The worker goes on meanwhile. So a fiber is first held, which keeps its stack mapped, and then
 * read until two readings agree. One that will not keep still is read by a signal handler. */
#ifndef FADEN_DEBUG_PORTRAIT_H
#define FADEN_DEBUG_PORTRAIT_H

#include "debug/backtrace.h"
#include "sched/wait.h"

#include <sys/types.h>

/* The fields that change as a fiber runs. */
struct faden__pose {
    bool running, cancelled;
    uintptr_t sp;
    const struct faden__wait_kind *wait;
    faden_time parked_at, wait_until, deadline;
    faden_time virtual_now; /* the worker's own reading of the time */
};

struct faden__portrait {
    struct faden__pose pose;
    bool started;
    bool is_stealable; /* it is in a backlog, and has no worker yet */
    bool is_away;      /* it runs on another stack than its own */
    size_t stack_used; /* 0 if its registers could not be had; then there is no trace either */
    struct faden__backtrace trace;
};

/* Hold every fiber of worker. Stores an array to free, whose fibers must each be given to
 * faden__fiber_release. Returns its length, or -ENOMEM. */
ssize_t faden__hold_fibers(struct faden__worker *worker, struct faden_fiber ***out);

/* Like faden__hold_fibers, for the fibers in worker's backlog. */
ssize_t faden__hold_backlog(struct faden__worker *worker, struct faden_fiber ***out);

/* The fiber that worker is running, or NULL. It may be gone at once, so only compare it. */
struct faden_fiber *faden__running_on(const struct faden__worker *worker);

/* The same, but held until faden__fiber_release. */
struct faden_fiber *faden__hold_running(struct faden__worker *worker);

/* Describe a held fiber. Returns false if it has ended. */
bool faden__portray(struct faden__portrait *portrait, struct faden_fiber *fiber,
                    struct faden__rule_cache *cache);

#endif
