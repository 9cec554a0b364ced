/* Each scope keeps the limits that hold inside it, so beginning and ending one take constant time,
 * and the fiber's own limits are a copy of its innermost scope's. */
#include "sched/scope.h"

#include "sched/clock.h"
#include "sched/report.h"
#include "sched/wait.h"

struct view {
    struct faden__limits limits;
    faden_time firm_timeout; /* a shield has put it off already, so no other may */
    bool shielded;           /* and likewise the cancel */
};

struct faden__scope {
    uintptr_t mark; /* tells an open scope from memory that never was one */
    struct faden__scope *outer, *inner;
    struct faden_fiber *fiber;
    faden_time time; /* a deadline, or the start of a shield */
    faden_time grace;
    struct view inside;
    bool is_shield;
    bool ended_expired;
};

_Static_assert(sizeof(struct faden__scope) <= sizeof(faden_scope), "faden_scope is too small");

static uintptr_t open_mark(const struct faden__scope *scope)
{
    return ~(uintptr_t)scope;
}

static struct view outermost_view(const struct faden_fiber *fiber)
{
    return (struct view){.limits = {fiber ? fiber->cancelled_at : FADEN_FOREVER, FADEN_FOREVER},
                         .firm_timeout = FADEN_FOREVER};
}

static faden_time put_off(const struct faden__scope *shield, faden_time strike)
{
    return faden__time_add(strike > shield->time ? strike : shield->time, shield->grace);
}

static inline void derive(struct faden__scope *scope)
{
    struct view view = scope->outer ? scope->outer->inside : outermost_view(scope->fiber);
    if (scope->is_shield) {
        if (!view.shielded)
            view.limits.cancel = put_off(scope, view.limits.cancel);
        view.firm_timeout = faden__earlier(view.firm_timeout, put_off(scope, view.limits.timeout));
        view.limits.timeout = view.firm_timeout;
        view.shielded = true;
    } else {
        view.limits.timeout = faden__earlier(view.limits.timeout, scope->time);
    }
    scope->inside = view;
}

static inline void apply(struct faden_fiber *fiber)
{
    struct faden__limits limits =
        fiber->scope ? fiber->scope->inside.limits : outermost_view(fiber).limits;
    fiber->limits = limits;
    fiber->limited = faden__earlier(limits.cancel, limits.timeout) != FADEN_FOREVER;
}

static void derive_from(struct faden__scope *scope)
{
    for (; scope; scope = scope->inner)
        derive(scope);
}

void faden__scopes_refresh(struct faden_fiber *fiber)
{
    struct faden__scope *outermost = fiber->scope;
    while (outermost && outermost->outer)
        outermost = outermost->outer;
    derive_from(outermost);
    apply(fiber);
}

static inline void begin(faden_scope *scope, bool is_shield, faden_time time, faden_time grace)
{
    struct faden__scope *state = (struct faden__scope *)scope;
    struct faden_fiber *self = faden__self();
    struct faden__scope *outer = self ? self->scope : NULL;

    if (outer == state)
        faden__die("a scope was begun twice");
    state->mark = open_mark(state);
    state->outer = outer;
    state->inner = NULL;
    state->fiber = self;
    state->time = time;
    state->grace = grace < 0 ? 0 : grace;
    state->is_shield = is_shield;
    derive(state);
    if (!self)
        return;
    if (outer)
        outer->inner = state;
    self->scope = state;
    apply(self);
}

void faden_timeout(faden_scope *scope, faden_time duration)
{
    begin(scope, false, faden__after(duration), 0);
}

void faden_deadline(faden_scope *scope, faden_time when)
{
    begin(scope, false, when, 0);
}

/* Grace is counted from when a cancel is noticed, and a computation may make no call that would. */
static void notice_own_cancel(void)
{
    struct faden_fiber *self = faden__self();
    if (self && atomic_load_explicit(&self->cancel_asked, memory_order_relaxed))
        faden__cancel_notice(self);
}

void faden_shield(faden_scope *scope, faden_time grace)
{
    notice_own_cancel();
    begin(scope, true, faden_now(), grace);
}

static bool has_run_out(const struct faden__scope *scope)
{
    if (!scope->is_shield)
        return faden__has_passed(scope->time);
    notice_own_cancel();
    return faden__has_passed(
        faden__earlier(scope->inside.limits.cancel, scope->inside.limits.timeout));
}

static void require_open(const struct faden__scope *scope, const char *action)
{
    if (scope->mark != open_mark(scope))
        faden__die("a scope was %s that was never begun, or has ended", action);
}

void faden_scope_end(faden_scope *scope)
{
    struct faden__scope *state = (struct faden__scope *)scope;
    struct faden_fiber *self = faden__self();

    require_open(state, "ended");
    if (state->fiber != self)
        faden__die("a scope was ended by a fiber that did not begin it");
    if (state->inner)
        faden__die("a scope was ended out of order: an inner one is still open");
    state->ended_expired = has_run_out(state);
    state->mark = 0;
    if (!self)
        return;
    if (state->outer)
        state->outer->inner = NULL;
    self->scope = state->outer;
    apply(self);
}

void faden__scopes_end(struct faden_fiber *self)
{
    while (self->scope)
        faden_scope_end((faden_scope *)self->scope);
}

void faden_scope_reset(faden_scope *scope, faden_time duration)
{
    struct faden__scope *state = (struct faden__scope *)scope;

    require_open(state, "reset");
    struct faden_fiber *owner = state->fiber;
    if (owner && owner->worker != faden__this_worker)
        faden__die("a scope was reset from another worker or thread");
    state->time = state->is_shield ? faden_now() : faden__after(duration);
    state->grace = duration < 0 ? 0 : duration;
    derive_from(state);
    if (owner) {
        apply(owner);
        faden__limits_changed(owner);
    }
}

bool faden_scope_expired(const faden_scope *scope)
{
    const struct faden__scope *state = (const struct faden__scope *)scope;
    return state->mark == open_mark(state) ? has_run_out(state) : state->ended_expired;
}
