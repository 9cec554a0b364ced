#include "sched/dispatch.h"

#include "base/random.h"
#include "sched/clock.h"
#include "sched/steal.h"
#include "sched/wait.h"

/* A seeded pick looks this far down the ready queue. */
enum {
    SHUFFLE_WINDOW = 256
};

/* A seeded run yields at one checkpoint in this many, as any run may at any of them. */
enum {
    SHUFFLE_YIELD_ODDS = 4
};

static void pay_instalment(struct faden__worker *worker)
{
    worker->budget =
        worker->unpaid_budget < FADEN__INSTALMENT ? worker->unpaid_budget : FADEN__INSTALMENT;
    worker->unpaid_budget -= worker->budget;
}

/* A sanitizer, a seed and a C++ runtime must each see every switch. For them the budget is kept
 * negative, so that every switch takes the slow path and the fast paths need no test of their own.
 * The real budget is then counted here. */
static int slowed_budget_left(struct faden__worker *worker)
{
    worker->budget = -FADEN__OVERDRAFT;
    if (--worker->unpaid_budget > 0 && worker->unpaid_budget % FADEN__INSTALMENT == 0 &&
        faden__slice_is_over(worker))
        worker->unpaid_budget = 0;
    return worker->unpaid_budget;
}

/* What is really left of the budget, just after a fast path has drawn on it. */
static inline int budget_left(struct faden__worker *worker)
{
    if (worker->slowed)
        return slowed_budget_left(worker);
    if (worker->budget <= 0 && worker->unpaid_budget > 0 && !faden__slice_is_over(worker))
        pay_instalment(worker);
    return worker->budget;
}

static inline struct faden_fiber *take_ready(struct faden__worker *worker)
{
    struct faden_fiber **slot = &worker->ready;
    if (worker->shuffled) {
        struct faden_fiber *seen = *slot;
        for (size_t count = 2; seen->next_ready && count <= SHUFFLE_WINDOW; count++) {
            if (faden__random(&worker->random, count) == 0)
                slot = &seen->next_ready;
            seen = seen->next_ready;
        }
    }
    struct faden_fiber *fiber = *slot;
    *slot = fiber->next_ready;
    if (!*slot)
        worker->ready_end = slot;
    return fiber;
}

/* Under a seed an unstarted fiber may go ahead of ready ones, as it could on another worker. */
static bool wants_new_fiber(struct faden__worker *worker)
{
    return faden__has_backlog(worker) &&
           (!worker->ready || (worker->shuffled && faden__random(&worker->random, 2) == 0));
}

static void swap_exceptions(struct faden__exceptions *thread, struct faden_fiber *self,
                            struct faden_fiber *next, bool for_good)
{
    if (!for_good)
        self->exceptions = *thread;
    *thread = next->exceptions;
    next->exceptions = (struct faden__exceptions){0};
}

static inline int switch_to(struct faden__worker *worker, struct faden_fiber *self,
                            struct faden_fiber *next, bool for_good)
{
    faden__hand_over(worker, self, next);
    if (worker->exceptions)
        swap_exceptions(worker->exceptions, self, next, for_good);
    if (worker->sanitized)
        return faden__sanitizer_switch(self, next, for_good);
    return faden__context_switch(&self->sp, &next->sp, next->result);
}

__attribute__((noinline)) static int dispatch_with_checks(struct faden__worker *worker,
                                                          struct faden_fiber *self, bool for_good)
{
    bool has_budget = budget_left(worker) > 0;
    if (has_budget && wants_new_fiber(worker) && !faden__slice_is_over(worker))
        faden__take_newest(worker);
    if (has_budget && worker->ready)
        return switch_to(worker, self, take_ready(worker), for_good);
    worker->scheduler.result = false;
    return switch_to(worker, self, &worker->scheduler, for_good);
}

/* A worker that is slowed only by a C++ runtime has nothing to check within an instalment. */
static inline bool draw_without_checks(struct faden__worker *worker)
{
    if (worker->sanitized || worker->shuffled || !worker->exceptions ||
        worker->unpaid_budget % FADEN__INSTALMENT <= 1)
        return false;
    worker->budget = -FADEN__OVERDRAFT;
    worker->unpaid_budget--;
    return true;
}

int faden__dispatch_slow(struct faden__worker *worker, struct faden_fiber *self, bool for_good)
{
    if (worker->ready && draw_without_checks(worker))
        return switch_to(worker, self, take_ready(worker), for_good);
    return dispatch_with_checks(worker, self, for_good);
}

static bool run_with_budget(struct faden__worker *worker, struct faden_fiber *first, int budget)
{
    worker->unpaid_budget = budget;
    if (worker->slowed)
        worker->budget = -FADEN__OVERDRAFT;
    else
        pay_instalment(worker);
    worker->scheduler.result = true;
    bool had_turn = switch_to(worker, &worker->scheduler, first, false);
    faden__fiber_bury(worker);
    return had_turn;
}

bool faden__run_ready(struct faden__worker *worker)
{
    if (wants_new_fiber(worker))
        faden__take_newest(worker);
    return worker->ready && run_with_budget(worker, take_ready(worker), worker->full_budget);
}

bool faden__run_newest(struct faden__worker *worker)
{
    struct faden_fiber **ready_end = worker->ready_end;
    struct faden_fiber *fiber = faden__take_newest(worker);
    if (!fiber)
        return false;
    *ready_end = NULL; /* it has joined the ready queue, and leaves it again */
    worker->ready_end = ready_end;
    run_with_budget(worker, fiber, 1);
    return true;
}

/* A cancel that comes while the fiber is in the queue replaces the result. */
static inline int requeue(struct faden__worker *worker, struct faden_fiber *self)
{
    struct faden_fiber *next = worker->ready;
    self->yielded = true;
    self->result = 0;
    faden__make_ready(worker, self);
    if (FADEN__UNLIKELY(!next)) /* with no fiber to yield to, yield to timers and I/O */
        worker->budget = worker->unpaid_budget = 0;
    if (FADEN__UNLIKELY(--worker->budget <= 0))
        return faden__dispatch_slow(worker, self, false);

    worker->ready = next->next_ready; /* never the last: self is behind it */
    __builtin_prefetch(worker->ready);
    faden__hand_over(worker, self, next);
    return faden__context_switch(&self->sp, &next->sp, next->result);
}

__attribute__((noinline)) static int yield_with_status(struct faden_fiber *self)
{
    requeue(self->worker, self);
    return faden__status(self);
}

int faden_yield(void)
{
    struct faden__worker *worker = faden__this_worker;
    if (FADEN__UNLIKELY(!worker))
        return -EPERM;
    struct faden_fiber *self = worker->current;
    if (FADEN__UNLIKELY(faden__may_be_interrupted(self)))
        return yield_with_status(self);
    return requeue(worker, self);
}

__attribute__((noinline)) static int checkpoint_with_checks(struct faden_fiber *self)
{
    struct faden__worker *worker = self->worker;
    if (budget_left(worker) <= -FADEN__OVERDRAFT ||
        (worker->shuffled && faden__random(&worker->random, SHUFFLE_YIELD_ODDS) == 0))
        return yield_with_status(self);
    return faden__status(self);
}

int faden__checkpoint_slow(struct faden_fiber *self)
{
    if (!self->worker)
        return 0;
    return draw_without_checks(self->worker) ? faden__status(self) : checkpoint_with_checks(self);
}
