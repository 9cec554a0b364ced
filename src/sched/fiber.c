/* Running a fiber to its end, and waiting for that. */
#include "sched/fiber.h"

#include "sched/cancel.h"
#include "sched/dispatch.h"
#include "sched/group.h"
#include "sched/key.h"
#include "sched/report.h"
#include "sched/scope.h"
#include "sched/spawn.h"
#include "sched/wait.h"

/* Returns whether the fiber's own running is the only reference left. A joiner on the same worker
 * gives up its handle here and gets the result directly, so that its call can end in the switch. */
__attribute__((always_inline)) static inline bool announce_end(struct faden_fiber *self, int result)
{
    faden__lock(&self->lock);
    struct faden_fiber *joiner = self->joiner;
    self->ended = true;
    self->exit_result = result;
    if (joiner && self->joiner_is_local)
        self->references--;
    bool alone = self->references == 1;
    faden__unlock(&self->lock);

    if (joiner)
        faden__wake(joiner, result);
    if (self->group)
        faden__group_leave(self, result);
    return alone;
}

/* It does not return, but a compiler that knew would take it for an error path, and not inline. */
static void finish(struct faden_fiber *self, int result)
{
    struct faden__worker *worker = self->worker;

    if (FADEN__UNLIKELY(self->values))
        faden__keys_destroy(self);
    if (FADEN__UNLIKELY(worker->simulator))
        worker->simulator->fiber_ends(self, result);
    if (self->timer.when != FADEN_FOREVER)
        faden__timer_set(&worker->timers, &self->timer, FADEN_FOREVER);

    faden__lock(&worker->fibers_lock);
    faden__list_remove(&worker->fibers, &self->in_worker);
    faden__unlock(&worker->fibers_lock);
    faden__count(&worker->counters.fibers, -1);

    bool alone = announce_end(self, result);
    if (FADEN__UNLIKELY(self == worker->runtime->main))
        faden__runtime_stop(worker->runtime);
    if (FADEN__UNLIKELY(!worker->fibers.first))
        faden__drop_activity(worker->runtime);

    if (!alone || !faden__keep_spare(worker, self)) {
        faden__fiber_bury(worker);
        worker->dead = self;
    }
    faden__dispatch(worker, self, true);
}

void faden__fiber_main(void *record)
{
    struct faden_fiber *self = record;
    if (FADEN__UNLIKELY(self->worker->sanitized))
        faden__sanitizer_enter(self);

    int result = self->fn(self->arg);

    if (self->worker != faden__this_worker)
        faden__die("a fiber returned in the child of a fork, which must exit or exec");
    if (self->scope)
        faden__die("a fiber returned with a scope open");
    if (FADEN__UNLIKELY(self->has_opened_groups) && faden__last_open_group(self))
        faden__die("a fiber returned with a group open");
    finish(self, result);
}

void faden_exit(int result)
{
    struct faden_fiber *self = faden__self();
    if (!self)
        faden__die("faden_exit was called outside a fiber");
    for (faden_group *group; (group = faden__last_open_group(self));)
        faden_group_end(group);
    faden__scopes_end(self);
    self->interception.blocks = 0;
    finish(self, result);
    __builtin_unreachable();
}

void faden__fiber_release(struct faden_fiber *fiber)
{
    faden__lock(&fiber->lock);
    bool last = --fiber->references == 0;
    faden__unlock(&fiber->lock);
    if (last)
        faden__fiber_free(fiber);
}

void faden__fiber_bury(struct faden__worker *worker)
{
    struct faden_fiber *dead = worker->dead;
    if (!dead)
        return;
    worker->dead = worker->previous = NULL;
    if (FADEN__UNLIKELY(worker->sanitized))
        faden__sanitizer_destroy(dead);
    faden__fiber_release(dead);
}

void faden_detach(faden_fiber *fiber)
{
    faden__fiber_release(fiber);
}

/* The join goes on. Posting the cancel, even to this worker, keeps a long chain of joins from being
 * followed by recursion. */
static bool cancel_joined(struct faden_fiber *joiner)
{
    struct faden_fiber *fiber = joiner->wait_object;
    if (faden__cancel_ask(fiber))
        faden__post(fiber->worker, &fiber->cancel);
    return false;
}

static const struct faden__wait_kind joining = {"a fiber to end", cancel_joined};

/* Holds the fiber's lock before, but not after. */
__attribute__((noinline)) static int join_and_release(struct faden_fiber *self,
                                                      struct faden_fiber *fiber)
{
    bool ended = fiber->ended;
    faden__unlock(&fiber->lock);
    int result = ended ? fiber->exit_result : faden__park(self, &joining, fiber);
    faden__fiber_release(fiber);
    return result;
}

int faden_join(faden_fiber *fiber)
{
    struct faden_fiber *self = faden__self();
    if (!self || self->worker->runtime != fiber->home->runtime)
        return -EPERM;
    if (fiber == self)
        faden__die("a fiber joins itself");
    if (FADEN__UNLIKELY(faden__checkpoint(self)))
        faden_cancel(fiber);

    faden__lock(&fiber->lock);
    if (fiber->joiner)
        faden__die("fiber %lu is joined twice", fiber->id);
    fiber->joiner = self;
    fiber->joiner_is_local = fiber->worker == self->worker;
    if (fiber->ended || !fiber->joiner_is_local)
        return join_and_release(self, fiber);
    faden__unlock(&fiber->lock);
    return faden__park(self, &joining, fiber);
}
