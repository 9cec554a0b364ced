/* The record of a fiber. It lies at the top of the fiber's own stack. */
#ifndef FADEN_SCHED_FIBER_H
#define FADEN_SCHED_FIBER_H

#include "base/timer.h"
#include "sched/exceptions.h"
#include "sched/inbox.h"
#include "sched/interception.h"
#include "sched/queue.h"
#include "sched/sanitizers.h"
#include "sched/simulator.h"
#include "sched/stack.h"

#include <faden/context.h>
#include <faden/fiber.h>

enum {
    FADEN__NAME_SIZE = 32
};

/* When a fiber's calls start to fail, as seen from inside some scope. */
struct faden__limits {
    faden_time cancel;  /* -ECANCELED from then on */
    faden_time timeout; /* -ETIMEDOUT from then on */
};

/* Unless a comment says otherwise, only the fiber's own worker touches a field. */
struct faden_fiber {
    /* What a switch needs comes first, in one cache line. */
    faden_sp sp;
    struct faden_fiber *next_ready;
    /* NULL in the stand-in for a plain thread, and while the fiber is in a backlog. Whoever takes
     * it from there sets this under the fiber's lock. Otherwise it is fixed. */
    struct faden__worker *worker;
    const struct faden__wait_kind *wait; /* NULL while it runs or is ready */
    int result;                          /* what its park returns; written by the waker */
    int saved_errno;
    int interrupted_by;               /* the first reason given to end the present wait, or 0 */
    bool limited;                     /* one of its limits is finite */
    bool yielded;                     /* it was last queued by a yield, and not by a wake */
    FADEN__ATOMIC(bool) cancel_asked; /* set by any thread, under lock */
    void *wait_object;
    faden_time parked_at; /* the worker's last reading of the clock when it parked */

    struct faden__waiter waiter;   /* its place in a queue, for a wait on one thing */
    struct faden__message wake;    /* brings its start, and its wakes, from other threads */
    FADEN__ATOMIC(unsigned) woken; /* the futex word of a plain thread */

    struct faden__scope *scope; /* the innermost */
    struct faden__limits limits;
    faden_time cancelled_at;
    faden_time wait_until; /* when the present wait ends by itself */
    struct faden__timer timer;

    struct faden__lock lock; /* guards references, ended, joiner and open_groups */
    unsigned references;     /* its running, its handle, and a cancel on its way */
    bool ended;
    bool joiner_is_local; /* it knew that they share a worker, and leaves its handle to the fiber */
    int exit_result;
    struct faden_fiber *joiner;
    struct faden__list open_groups;
    struct faden__message cancel; /* brings its cancellation, and at last takes its stack home */

    faden_fn *fn;
    void *arg;
    struct faden__group *group;
    struct faden__link in_group;  /* under the group's lock */
    struct faden__link in_worker; /* under the worker's fibers_lock, or in a backlog */
    struct faden__key_value *values;
    struct faden__exceptions exceptions; /* zero while it runs, and once it has ended */
    struct faden__interception interception;
    bool has_opened_groups;
    bool can_be_spare;
    struct faden__worker *home; /* whose pool its stack is from; fixed */
    struct faden__stack stack;
    unsigned long id, parent_id; /* unique in the runtime; the main fiber is 1, and its parent 0 */
    char name[FADEN__NAME_SIZE];
    struct faden__host *host; /* NULL unless it is in a simulation */
    struct faden__link in_host;
    struct faden__sanitizer_state sanitizer;
};

/* The outermost function of every fiber. */
void faden__fiber_main(void *record);

/* Drop one reference. The last frees the fiber. */
void faden__fiber_release(struct faden_fiber *fiber);

/* Release the fiber that last ended on worker, which could not free the stack it stood on. */
void faden__fiber_bury(struct faden__worker *worker);

#endif
