#include "sched/report.h"
#include "sched/wait.h"

#include <faden/sync.h>

struct mutex {
    struct faden__lock lock;
    const struct faden_fiber *owner;
    struct faden__queue waiters;
};

_Static_assert(sizeof(struct mutex) <= sizeof(faden_mutex), "faden_mutex is too small");

void faden_mutex_lock(faden_mutex *mutex)
{
    static const struct faden__wait_kind locking = {"a mutex", NULL};

    struct mutex *state = (struct mutex *)mutex;
    struct faden_fiber *self = faden__self_or_thread();

    faden__checkpoint(self);
    faden__lock(&state->lock);
    if (!state->owner) {
        state->owner = self;
        faden__unlock(&state->lock);
    } else if (state->owner == self) {
        faden__die("deadlock: a mutex was locked by its own holder");
    } else {
        faden__queue_wait(self, &locking, &state->waiters, &state->lock);
    }
}

int faden_mutex_try_lock(faden_mutex *mutex)
{
    struct mutex *state = (struct mutex *)mutex;
    const struct faden_fiber *self = faden__self_or_thread();

    faden__lock(&state->lock);
    bool is_free = !state->owner;
    if (is_free)
        state->owner = self;
    faden__unlock(&state->lock);
    return is_free ? 0 : -EAGAIN;
}

/* The mutex goes straight to the next waiter, so nobody can overtake it. */
void faden_mutex_unlock(faden_mutex *mutex)
{
    struct mutex *state = (struct mutex *)mutex;
    const struct faden_fiber *self = faden__self_or_thread();

    faden__lock(&state->lock);
    if (state->owner != self)
        faden__die("a mutex was unlocked by somebody who does not hold it");
    const struct faden__waiter *next = faden__queue_take(&state->waiters);
    state->owner = next ? next->fiber : NULL;
    faden__unlock(&state->lock);
    if (next)
        faden__wake(next->fiber, 0);
}
