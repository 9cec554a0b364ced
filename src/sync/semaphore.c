#include "sched/wait.h"

#include <faden/sync.h>

/* There are permits only while nobody waits: a post hands them straight to the waiters. */
struct semaphore {
    struct faden__lock lock;
    size_t permits;
    struct faden__queue waiters;
};

_Static_assert(sizeof(struct semaphore) <= sizeof(faden_sem), "faden_sem is too small");

int faden_sem_wait(faden_sem *sem)
{
    static const struct faden__wait_kind waiting = {"a semaphore", faden__queue_withdraw};

    struct semaphore *state = (struct semaphore *)sem;
    struct faden_fiber *self = faden__self_or_thread();
    int status = faden__checkpoint(self);
    if (status)
        return status;

    faden__lock(&state->lock);
    if (!state->permits)
        return faden__queue_wait(self, &waiting, &state->waiters, &state->lock);
    state->permits--;
    faden__unlock(&state->lock);
    return 0;
}

int faden_sem_try_wait(faden_sem *sem)
{
    struct semaphore *state = (struct semaphore *)sem;

    faden__lock(&state->lock);
    bool available = state->permits > 0;
    if (available)
        state->permits--;
    faden__unlock(&state->lock);
    return available ? 0 : -EAGAIN;
}

void faden_sem_post(faden_sem *sem, size_t count)
{
    struct semaphore *state = (struct semaphore *)sem;
    struct faden__list taken = {0};

    faden__lock(&state->lock);
    count -= faden__queue_take_some(&state->waiters, count, &taken);
    if (__builtin_add_overflow(state->permits, count, &state->permits))
        state->permits = SIZE_MAX;
    faden__unlock(&state->lock);
    faden__wake_all(&taken, 0);
}
