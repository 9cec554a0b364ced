/* Each fiber has one timer, which is kept lazily: it is never later than the fiber needs, but it is
 * left alone when a wait ends or a deadline moves back. If it fires early it is set again. So a
 * timeout around each request touches the timers once a timeout, and not twice a request. */
#include "sched/wait.h"

#include "sched/cancel.h"
#include "sched/clock.h"
#include "sched/dispatch.h"
#include "sched/thread.h"

int faden__status_slow(struct faden_fiber *fiber)
{
    if (atomic_load_explicit(&fiber->cancel_asked, memory_order_relaxed))
        faden__cancel_notice(fiber);
    if (!faden__has_passed(faden__earlier(fiber->limits.cancel, fiber->limits.timeout)))
        return 0;
    return faden__has_passed(fiber->limits.cancel) ? -ECANCELED : -ETIMEDOUT;
}

static bool can_interrupt(const struct faden_fiber *fiber)
{
    return fiber->wait && fiber->wait->withdraw && !fiber->interrupted_by;
}

/* When time alone will next end the fiber's wait. */
static faden_time due(const struct faden_fiber *fiber)
{
    if (!can_interrupt(fiber))
        return FADEN_FOREVER;
    return faden__earlier(fiber->wait_until,
                          faden__earlier(fiber->limits.cancel, fiber->limits.timeout));
}

static void arm(struct faden_fiber *fiber)
{
    faden_time when = due(fiber);
    if (when < fiber->timer.when)
        faden__timer_set(&fiber->worker->timers, &fiber->timer, when);
}

static inline void begin_wait(struct faden_fiber *self, const struct faden__wait_kind *kind,
                              void *object)
{
    self->wait = kind;
    self->wait_object = object;
    self->interrupted_by = 0;
    self->yielded = false;
}

static inline int suspend(struct faden_fiber *self)
{
    self->parked_at = self->worker->now;
    return faden__dispatch(self->worker, self, false);
}

__attribute__((noinline)) static int suspend_with_limits(struct faden_fiber *self, faden_time until)
{
    if (!self->worker)
        return faden__thread_block(self, until);
    self->wait_until = until;
    arm(self);
    return suspend(self);
}

int faden__park(struct faden_fiber *self, const struct faden__wait_kind *kind, void *object)
{
    begin_wait(self, kind, object);
    if (FADEN__UNLIKELY(!self->worker || self->limited))
        return suspend_with_limits(self, FADEN_FOREVER);
    return suspend(self);
}

int faden__park_until(struct faden_fiber *self, const struct faden__wait_kind *kind, void *object,
                      faden_time until)
{
    begin_wait(self, kind, object);
    int result = suspend_with_limits(self, until);
    self->wait_until = FADEN_FOREVER;
    return result;
}

static void deliver_wake(struct faden__message *message)
{
    struct faden_fiber *fiber = FADEN__CONTAINER(message, struct faden_fiber, wake);
    faden__wake(fiber, fiber->result);
}

void faden__wake_remote(struct faden_fiber *fiber)
{
    if (!fiber->worker) {
        faden__thread_unblock(fiber);
        return;
    }
    fiber->wake.deliver = deliver_wake;
    faden__post(fiber->worker, &fiber->wake);
}

void faden__interrupt_wait(struct faden_fiber *fiber, int reason)
{
    if (!can_interrupt(fiber))
        return;
    fiber->interrupted_by = reason;
    if (fiber->wait->withdraw(fiber))
        faden__wake(fiber, reason);
}

void faden__limits_changed(struct faden_fiber *fiber)
{
    if (fiber == fiber->worker->current)
        return;
    int status = faden__status(fiber);
    if (fiber->yielded)
        fiber->result = status;
    else if (status)
        faden__interrupt_wait(fiber, status);
    else
        arm(fiber);
}

static struct faden_fiber *first_timed(const struct faden__worker *worker)
{
    return FADEN__CONTAINER(faden__timers_first(&worker->timers), struct faden_fiber, timer);
}

void faden__expire_timers(struct faden__worker *worker)
{
    while (faden__timers_next(&worker->timers) <= worker->now) {
        struct faden_fiber *fiber = first_timed(worker);
        faden_time when = due(fiber);
        bool early = when > worker->now;

        faden__timer_set(&worker->timers, &fiber->timer, early ? when : FADEN_FOREVER);
        if (early)
            continue;
        if (when == fiber->wait_until)
            faden__interrupt_wait(fiber, FADEN__TIME_IS_UP);
        else
            faden__interrupt_wait(fiber,
                                  fiber->limits.cancel <= worker->now ? -ECANCELED : -ETIMEDOUT);
    }
}

void faden__settle_timers(struct faden__worker *worker)
{
    while (worker->timers.count) {
        struct faden_fiber *fiber = first_timed(worker);
        faden_time when = due(fiber);
        if (when == fiber->timer.when)
            return;
        faden__timer_set(&worker->timers, &fiber->timer, when);
    }
}

static bool withdraw_from_sleep(struct faden_fiber *fiber)
{
    (void)fiber;
    return true;
}

int faden_sleep(faden_time duration)
{
    static const struct faden__wait_kind sleeping = {"a timer", withdraw_from_sleep};

    struct faden_fiber *self = faden__self();
    if (!self)
        return -EPERM;
    int status = faden__checkpoint(self);
    if (status)
        return status;
    if (duration <= 0)
        return faden_yield();
    int result = faden__park_until(self, &sleeping, NULL, faden__after(duration));
    return result == FADEN__TIME_IS_UP ? 0 : result;
}
