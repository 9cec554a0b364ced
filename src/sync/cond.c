#include "sched/wait.h"

#include <faden/sync.h>

struct cond {
    struct faden__lock lock;
    struct faden__queue waiters;
};

_Static_assert(sizeof(struct cond) <= sizeof(faden_cond), "faden_cond is too small");

int faden_cond_wait(faden_cond *cond, faden_mutex *mutex)
{
    static const struct faden__wait_kind waiting = {"a condition", faden__queue_withdraw};

    struct cond *state = (struct cond *)cond;
    struct faden_fiber *self = faden__self_or_thread();

    /* A checkpoint that yielded could miss a signal from a fiber that does not take the mutex. */
    if (faden__status(self)) {
        int status = faden__checkpoint(self);
        if (status)
            return status;
    }
    faden__lock(&state->lock);
    faden__queue_add(&state->waiters, &self->waiter);
    faden__unlock(&state->lock);
    faden_mutex_unlock(mutex);
    int result = faden__park(self, &waiting, &state->lock);
    faden_mutex_lock(mutex);
    return result;
}

static void wake_some(faden_cond *cond, size_t count)
{
    struct cond *state = (struct cond *)cond;
    struct faden__list taken = {0};

    faden__lock(&state->lock);
    faden__queue_take_some(&state->waiters, count, &taken);
    faden__unlock(&state->lock);
    faden__wake_all(&taken, 0);
}

void faden_cond_signal(faden_cond *cond)
{
    wake_some(cond, 1);
}

void faden_cond_broadcast(faden_cond *cond)
{
    wake_some(cond, SIZE_MAX);
}
