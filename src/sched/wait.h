/* The one way to wait. Sleep, join, channels, locks, offload and I/O all park through it.
 *
 * A fiber makes itself known to a waker and parks. Exactly one faden__wake ends the wait. When a
 * cancel, a deadline or a close strikes first, the fiber's worker asks the wait's withdraw hook to
 * take the fiber back from the waker. If it is too late for that, the waker's result stands. */
#ifndef FADEN_SCHED_WAIT_H
#define FADEN_SCHED_WAIT_H

#include "sched/dispatch.h"
#include "sched/thread.h"
#include "sched/worker.h"

/* Who may end a wait, which decides whether an idle runtime is deadlocked. */
enum faden__waker {
    FADEN__BY_FIBER,  /* or by a thread of the program's */
    FADEN__BY_KERNEL, /* I/O and signals */
    FADEN__BY_HELPER, /* one of the library's threads; the virtual clock stands still for it */
};

struct faden__wait_kind {
    const char *name; /* completes "waits for ..." */

    /* Runs at most once a wait, on the fiber's worker, with no lock held; it must not park. True
     * means that no wake will come. False means that one will, and it may be hurried along.
     * NULL makes a wait that nothing interrupts. */
    bool (*withdraw)(struct faden_fiber *fiber);
};

/* What a wait returns when it reaches the time given to faden__park_until. */
enum {
    FADEN__TIME_IS_UP = -ETIME
};

/* The calling fiber, or NULL on a plain thread. */
static inline struct faden_fiber *faden__self(void)
{
    struct faden__worker *worker = faden__this_worker;
    return worker ? worker->current : NULL;
}

static inline struct faden_fiber *faden__self_or_thread(void)
{
    struct faden__worker *worker = faden__this_worker;
    return FADEN__LIKELY(worker) ? worker->current : faden__thread_stand_in();
}

int faden__status_slow(struct faden_fiber *fiber);

static inline bool faden__may_be_interrupted(struct faden_fiber *fiber)
{
    return fiber->limited | atomic_load_explicit(&fiber->cancel_asked, memory_order_relaxed);
}

/* 0, or the -ECANCELED or -ETIMEDOUT that a fiber of this worker is under. */
static inline int faden__status(struct faden_fiber *fiber)
{
    return FADEN__UNLIKELY(faden__may_be_interrupted(fiber)) ? faden__status_slow(fiber) : 0;
}

/* A poll that is due waits this many calls for the running fiber to park by itself. Only a fiber
 * that does not is sent to the back, so the others keep their order. */
enum {
    FADEN__OVERDRAFT = 16
};

/* Every call that can park starts here. It yields if the worker is due to poll, so that a fiber
 * whose calls never wait starves nobody, and then returns the status. A plain thread gets 0. */
static inline int faden__checkpoint(struct faden_fiber *self)
{
    struct faden__worker *worker = self->worker;
    if (FADEN__LIKELY(worker && --worker->budget > -FADEN__OVERDRAFT &&
                      !faden__may_be_interrupted(self)))
        return 0;
    return faden__checkpoint_slow(self);
}

/* Park until a wake, and return its result; or until the wait is withdrawn, and return the reason.
 * object is for the withdraw hook, as self->wait_object. Check the status first: a wait that begins
 * after a cancel is withdrawn too, but only once the waker has seen it. */
int faden__park(struct faden_fiber *self, const struct faden__wait_kind *kind, void *object);

/* Like faden__park, but withdrawn with FADEN__TIME_IS_UP when faden_now reaches until. */
int faden__park_until(struct faden_fiber *self, const struct faden__wait_kind *kind, void *object,
                      faden_time until);

/* Fibers that waited for I/O are cold. Have the next one fetched while this one runs. */
static inline void faden__prefetch_next(const struct faden__worker *worker)
{
    const struct faden_fiber *next = worker->ready;
    if (!next)
        return;
    for (size_t line = 0; line < 6; line++)
        __builtin_prefetch((const char *)next->sp + line * FADEN__CACHE_LINE);
    __builtin_prefetch(next->next_ready);
}

/* Like faden__park, when the kernel or a helper thread will wake it. self must be a real fiber. */
static inline int faden__park_for(struct faden_fiber *self, const struct faden__wait_kind *kind,
                                  void *object, enum faden__waker waker)
{
    size_t *waits =
        waker == FADEN__BY_HELPER ? &self->worker->helper_waits : &self->worker->kernel_waits;
    ++*waits;
    int result = faden__park(self, kind, object);
    --*waits;
    faden__prefetch_next(self->worker);
    return result;
}

/* Join queue, release its lock, and park. kind's hook is faden__queue_withdraw, or NULL. */
static inline int faden__queue_wait(struct faden_fiber *self, const struct faden__wait_kind *kind,
                                    struct faden__queue *queue, struct faden__lock *lock)
{
    faden__queue_add(queue, &self->waiter);
    faden__unlock(lock);
    return faden__park(self, kind, lock);
}

void faden__wake_remote(struct faden_fiber *fiber);

/* End fiber's wait with result, from any thread. The fiber may not have parked yet, if it is on
 * another thread. Afterwards touch nothing that the fiber may free. */
static inline void faden__wake(struct faden_fiber *fiber, int result)
{
    struct faden__worker *worker = fiber->worker;
    fiber->result = result;
    if (FADEN__LIKELY(worker == faden__this_worker && worker)) {
        fiber->wait = NULL;
        faden__make_ready(worker, fiber);
    } else {
        faden__wake_remote(fiber);
    }
}

/* Try to end the wait of a fiber of this worker with reason. Does nothing unless it is parked. */
void faden__interrupt_wait(struct faden_fiber *fiber, int reason);

/* Act on a change in the limits of a fiber of this worker, which may be parked or ready. */
void faden__limits_changed(struct faden_fiber *fiber);

/* Wake the fibers whose time has come. */
void faden__expire_timers(struct faden__worker *worker);

/* Bring the earliest timer up to date, so that it is one that will really wake a fiber. */
void faden__settle_timers(struct faden__worker *worker);

#endif
