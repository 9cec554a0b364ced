#include "sched/group.h"

#include "sched/cancel.h"
#include "sched/report.h"
#include "sched/spawn.h"
#include "sched/wait.h"

/* The group's lock is taken before any fiber's. */
struct faden__group {
    struct faden__lock lock;
    enum faden_policy policy;
    bool ended_early;
    int result;
    struct faden__list callers; /* inside faden_group_wait, parked or not */
    struct faden__list children;
    struct faden__queue waiters;
    struct faden_fiber *owner; /* whose stack holds it, while it is open */
    struct faden__link in_owner;
};

/* The first caller to find the group empty settles the wait for all, so that it can use the group
 * again before the others have run. */
struct caller {
    struct faden__link link;
    bool settled;
    int result;
};

_Static_assert(sizeof(struct faden__group) <= sizeof(faden_group), "faden_group is too small");
_Static_assert(offsetof(struct faden__group, policy) == offsetof(faden_group, policy),
               "users set the policy through faden_group");

/* Returns the cancels to deliver once the lock is released, oldest child first. */
static struct faden__message *end_early(struct faden__group *group, int result)
{
    struct faden__message *cancels = NULL;
    if (group->ended_early)
        return NULL;
    group->ended_early = true;
    group->result = result;
    for (struct faden__link *link = group->children.last; link; link = link->prev) {
        struct faden_fiber *child = FADEN__CONTAINER(link, struct faden_fiber, in_group);
        if (faden__cancel_ask(child)) {
            child->cancel.next = cancels;
            cancels = &child->cancel;
        }
    }
    return cancels;
}

static void unlock_and_cancel(struct faden__group *group, struct faden__message *cancels)
{
    faden__unlock(&group->lock);
    while (cancels) {
        struct faden_fiber *child = FADEN__CONTAINER(cancels, struct faden_fiber, cancel);
        cancels = cancels->next;
        faden__cancel_deliver(child);
    }
}

static bool is_on_stack(const struct faden_fiber *self, void *address)
{
    uintptr_t height = (uintptr_t)address - (uintptr_t)self->stack.bottom;
    return height < (uintptr_t)(self->stack.top - self->stack.bottom) ||
           (self->worker->sanitized && faden__sanitizer_is_moved_local(address));
}

static void open_group(struct faden__group *group, struct faden_fiber *owner)
{
    group->owner = owner;
    owner->has_opened_groups = true;
    faden__lock(&owner->lock);
    faden__list_append(&owner->open_groups, &group->in_owner);
    faden__unlock(&owner->lock);
}

static void close_group(struct faden__group *group)
{
    struct faden_fiber *owner = group->owner;
    group->owner = NULL;
    faden__lock(&owner->lock);
    faden__list_remove(&owner->open_groups, &group->in_owner);
    faden__unlock(&owner->lock);
}

faden_group *faden__last_open_group(struct faden_fiber *self)
{
    faden__lock(&self->lock);
    struct faden__link *link = self->open_groups.last;
    faden__unlock(&self->lock);
    return link ? (faden_group *)FADEN__CONTAINER(link, struct faden__group, in_owner) : NULL;
}

int faden_group_spawn(faden_group *group, const faden_spawn_options *options, faden_fn *fn,
                      void *arg)
{
    struct faden__group *state = (struct faden__group *)group;
    struct faden_fiber *self = faden__self(), *child;
    if (!self)
        return -EPERM;
    int error = faden__fiber_new(&child, self->worker, options, fn, arg);
    if (error)
        return error;

    child->group = state;
    faden__lock(&state->lock);
    if (!state->owner && is_on_stack(self, state))
        open_group(state, self);
    atomic_store_explicit(&child->cancel_asked, state->ended_early, memory_order_relaxed);
    faden__list_append(&state->children, &child->in_group);
    faden__unlock(&state->lock);
    faden__fiber_start(child);
    return 0;
}

void faden__group_leave(struct faden_fiber *self, int result)
{
    struct faden__group *group = self->group;
    struct faden__message *cancels = NULL;
    struct faden__list waiters = {0};

    faden__lock(&group->lock);
    faden__list_remove(&group->children, &self->in_group);
    if (group->policy == (result < 0 ? FADEN_FIRST_FAILURE : FADEN_FIRST_SUCCESS))
        cancels = end_early(group, result < 0 ? result : 0);
    else if (result < 0 && !group->ended_early && !group->result)
        group->result = result;
    if (!group->children.first)
        faden__queue_take_some(&group->waiters, SIZE_MAX, &waiters);
    unlock_and_cancel(group, cancels);
    faden__wake_all(&waiters, 0);
}

void faden_group_cancel(faden_group *group)
{
    struct faden__group *state = (struct faden__group *)group;
    faden__lock(&state->lock);
    unlock_and_cancel(state, end_early(state, -ECANCELED));
}

static void settle(struct faden__group *group)
{
    FADEN__EACH(link, &group->callers) {
        struct caller *caller = FADEN__CONTAINER(link, struct caller, link);
        caller->settled = true;
        caller->result = group->result;
    }
    group->callers = (struct faden__list){0};
    group->ended_early = false;
    group->result = 0;
    if (group->owner)
        close_group(group);
}

int faden_group_wait(faden_group *group)
{
    static const struct faden__wait_kind running = {"a group", faden__queue_withdraw};
    static const struct faden__wait_kind cancelled = {"a cancelled group", NULL};

    struct faden__group *state = (struct faden__group *)group;
    struct faden_fiber *self = faden__self();
    if (!self)
        return -EPERM;
    if (self->group == state)
        faden__die("a fiber waits for its own group");

    int status = faden__checkpoint(self);
    struct caller caller = {.settled = false};
    faden__lock(&state->lock);
    faden__list_append(&state->callers, &caller.link);
    while (!caller.settled && state->children.first) {
        if (state->ended_early)
            faden__queue_wait(self, &cancelled, &state->waiters, &state->lock);
        else if (status)
            unlock_and_cancel(state, end_early(state, status));
        else
            status = faden__queue_wait(self, &running, &state->waiters, &state->lock);
        faden__lock(&state->lock);
    }
    if (!caller.settled)
        settle(state);
    faden__unlock(&state->lock);
    return caller.result;
}

void faden_group_end(faden_group *group)
{
    faden_group_cancel(group);
    faden_group_wait(group);
}
