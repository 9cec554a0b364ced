/* Any thread may ask for a cancel, and the fiber sees that at its next call. Only the fiber's own
 * worker can end a wait, so the asker also sends it word, holding a reference meanwhile. */
#include "sched/cancel.h"

#include "base/clock.h"
#include "sched/scope.h"
#include "sched/wait.h"

void faden__cancel_notice(struct faden_fiber *fiber)
{
    if (fiber->cancelled_at != FADEN_FOREVER)
        return;
    fiber->cancelled_at = faden_now();
    faden__scopes_refresh(fiber);
}

static void strike(struct faden__message *message)
{
    struct faden_fiber *fiber = FADEN__CONTAINER(message, struct faden_fiber, cancel);
    if (!fiber->ended) {
        faden__cancel_notice(fiber);
        faden__limits_changed(fiber);
    }
    faden__fiber_release(fiber);
}

bool faden__cancel_ask(struct faden_fiber *fiber)
{
    faden__lock(&fiber->lock);
    bool first = !fiber->ended && !atomic_load_explicit(&fiber->cancel_asked, memory_order_relaxed);
    bool needs_message = first && fiber->worker; /* one that is in a backlog has no wait to end */
    if (first)
        atomic_store_explicit(&fiber->cancel_asked, true, memory_order_relaxed);
    if (needs_message) {
        fiber->references++;
        fiber->cancel.deliver = strike;
        faden__visit_begin(fiber->worker->runtime); /* the flag alone may end the fiber */
    }
    faden__unlock(&fiber->lock);
    return needs_message;
}

void faden__cancel_deliver(struct faden_fiber *fiber)
{
    struct faden__runtime *runtime = fiber->worker->runtime;
    faden__send(fiber->worker, &fiber->cancel);
    faden__visit_end(runtime);
}

void faden_cancel(faden_fiber *fiber)
{
    if (faden__cancel_ask(fiber))
        faden__cancel_deliver(fiber);
}

void faden__cancel_here(struct faden_fiber *fiber, bool past_shields)
{
    faden_time when = past_shields ? FADEN__CANCELLED_FIRMLY : faden_now();
    fiber->cancelled_at = faden__earlier(fiber->cancelled_at, when);
    faden__scopes_refresh(fiber);
    if (fiber->worker)
        faden__limits_changed(fiber);
}
