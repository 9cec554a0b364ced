#include "sched/wait.h"

#include <faden/sync.h>

/* There are permits only while nobody waits: a post hands them straight to the waiters. */
struct semaphore {
    struct faden__lock lock;
    size_t permits;
    struct faden__queue waiters;
};

_Static_assert(sizeof(struct semaphore) <= sizeof(faden_sem), "faden_sem is too small");

int faden_sem_wait(faden_sem *storage)
{
    static const struct faden__wait_kind waiting = {"a semaphore", faden__queue_withdraw};

    struct semaphore *sem = (struct semaphore *)storage;
    struct faden_fiber *self = faden__self_or_thread();
    int status = faden__checkpoint(self);
    if (status)
        return status;

    faden__lock(&sem->lock);
    if (!sem->permits)
        return faden__queue_wait(self, &waiting, &sem->waiters, &sem->lock);
    sem->permits--;
    faden__unlock(&sem->lock);
    return 0;
}

int faden_sem_try_wait(faden_sem *storage)
{
    struct semaphore *sem = (struct semaphore *)storage;

    faden__lock(&sem->lock);
    bool available = sem->permits > 0;
    if (available)
        sem->permits--;
    faden__unlock(&sem->lock);
    return available ? 0 : -EAGAIN;
}

void faden_sem_post(faden_sem *storage, size_t count)
{
    struct semaphore *sem = (struct semaphore *)storage;
    struct faden__list taken = {0};

    faden__lock(&sem->lock);
    count -= faden__queue_take_some(&sem->waiters, count, &taken);
    if (__builtin_add_overflow(sem->permits, count, &sem->permits))
        sem->permits = SIZE_MAX;
    faden__unlock(&sem->lock);
    faden__wake_all(&taken, 0);
}
