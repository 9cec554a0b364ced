/* Each scope keeps the limits that hold inside it, so beginning and ending one take constant time,
 * and the fiber's own limits are a copy of its innermost scope's. */
#include "sched/scope.h"

#include "sched/cancel.h"
#include "sched/clock.h"
#include "sched/report.h"
#include "sched/wait.h"

enum scope_kind {
    DEADLINE,
    SHIELD,
    GRACE,
    LIFTED
};

struct view {
    struct faden__limits limits;
    struct faden__limits firm; /* a shield has put these off already, so no inner scope may */
};

struct faden__scope {
    uintptr_t mark; /* tells an open scope from memory that never was one */
    struct faden__scope *outer, *inner;
    struct faden_fiber *fiber;
    faden_time time; /* a deadline, or the start of a shield or grace */
    faden_time grace;
    faden_time cancelled_at; /* by faden_scope_cancel; else FADEN_FOREVER */
    struct view inside;
    enum scope_kind kind;
    bool ended_expired;
};

_Static_assert(sizeof(struct faden__scope) <= sizeof(faden_scope), "faden_scope is too small");

static uintptr_t open_mark(const struct faden__scope *scope)
{
    return ~(uintptr_t)scope;
}

static struct view outermost_view(const struct faden_fiber *fiber)
{
    faden_time cancel = fiber ? fiber->cancelled_at : FADEN_FOREVER;
    return (struct view){
        .limits = {cancel, FADEN_FOREVER},
        .firm = {cancel == FADEN__CANCELLED_FIRMLY ? cancel : FADEN_FOREVER, FADEN_FOREVER}};
}

static faden_time put_off(const struct faden__scope *scope, faden_time strike, faden_time firm)
{
    faden_time start = strike > scope->time ? strike : scope->time;
    return faden__earlier(faden__time_add(start, scope->grace), firm);
}

static inline void derive(struct faden__scope *scope)
{
    struct view view = scope->outer ? scope->outer->inside : outermost_view(scope->fiber);
    if (scope->kind == DEADLINE) {
        view.limits.timeout = faden__earlier(view.limits.timeout, scope->time);
    } else if (scope->kind == LIFTED) {
        view = outermost_view(NULL);
    } else {
        view.limits.cancel = put_off(scope, view.limits.cancel, view.firm.cancel);
        view.limits.timeout = put_off(scope, view.limits.timeout, view.firm.timeout);
    }
    if (scope->kind == SHIELD)
        view.firm = view.limits;
    view.limits.cancel = faden__earlier(view.limits.cancel, scope->cancelled_at);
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

static inline void begin(faden_scope *scope, enum scope_kind kind, faden_time time,
                         faden_time grace)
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
    state->cancelled_at = FADEN_FOREVER;
    state->kind = kind;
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
    begin(scope, DEADLINE, faden__after(duration), 0);
}

void faden_deadline(faden_scope *scope, faden_time when)
{
    begin(scope, DEADLINE, when, 0);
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
    begin(scope, SHIELD, faden_now(), grace);
}

void faden_grace(faden_scope *scope, faden_time grace)
{
    notice_own_cancel();
    begin(scope, GRACE, faden_now(), grace);
}

void faden__lift_limits(faden_scope *scope)
{
    begin(scope, LIFTED, 0, 0);
}

static bool has_run_out(const struct faden__scope *scope)
{
    if (scope->cancelled_at != FADEN_FOREVER)
        return true;
    if (scope->kind == DEADLINE)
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

/* For the calls that any fiber of the owner's worker may make. */
static struct faden__scope *open_on_this_worker(faden_scope *scope, const char *action)
{
    struct faden__scope *state = (struct faden__scope *)scope;
    require_open(state, action);
    if (state->fiber && state->fiber->worker != faden__this_worker)
        faden__die("a scope was %s from another worker or thread", action);
    return state;
}

static void act_on_change(struct faden__scope *scope)
{
    derive_from(scope);
    if (scope->fiber) {
        apply(scope->fiber);
        faden__limits_changed(scope->fiber);
    }
}

void faden_scope_reset(faden_scope *scope, faden_time duration)
{
    struct faden__scope *state = open_on_this_worker(scope, "reset");
    state->time = state->kind == DEADLINE ? faden__after(duration) : faden_now();
    state->grace = duration < 0 ? 0 : duration;
    act_on_change(state);
}

void faden_scope_cancel(faden_scope *scope)
{
    struct faden__scope *state = open_on_this_worker(scope, "cancelled");
    state->cancelled_at = faden__earlier(state->cancelled_at, faden_now());
    act_on_change(state);
}

bool faden_scope_expired(const faden_scope *scope)
{
    const struct faden__scope *state = (const struct faden__scope *)scope;
    return state->mark == open_mark(state) ? has_run_out(state) : state->ended_expired;
}

int faden_status(void)
{
    struct faden_fiber *self = faden__self();
    return self ? faden__status(self) : 0;
}

faden_time faden_time_left(void)
{
    const struct faden_fiber *self = faden__self();
    notice_own_cancel();
    if (!self || !self->limited)
        return FADEN_FOREVER;
    faden_time end = faden__earlier(self->limits.cancel, self->limits.timeout), now = faden_now();
    return end > now ? end - now : 0;
}
