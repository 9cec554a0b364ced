#include "sched/report.h"
#include "sched/wait.h"

#include <faden/sync.h>

struct mutex {
    struct faden__lock lock;
    const struct faden_fiber *owner;
    struct faden__queue waiters;
};

_Static_assert(sizeof(struct mutex) <= sizeof(faden_mutex), "faden_mutex is too small");

void faden_mutex_lock(faden_mutex *storage)
{
    static const struct faden__wait_kind locking = {"a mutex", NULL};

    struct mutex *mutex = (struct mutex *)storage;
    struct faden_fiber *self = faden__self_or_thread();

    faden__checkpoint(self);
    faden__lock(&mutex->lock);
    if (!mutex->owner) {
        mutex->owner = self;
        faden__unlock(&mutex->lock);
    } else if (mutex->owner == self) {
        faden__die("deadlock: a mutex was locked by its own holder");
    } else {
        faden__queue_wait(self, &locking, &mutex->waiters, &mutex->lock);
    }
}

/* The mutex goes straight to the next waiter, so nobody can overtake it. */
void faden_mutex_unlock(faden_mutex *storage)
{
    struct mutex *mutex = (struct mutex *)storage;
    const struct faden_fiber *self = faden__self_or_thread();

    faden__lock(&mutex->lock);
    if (mutex->owner != self)
        faden__die("a mutex was unlocked by somebody who does not hold it");
    const struct faden__waiter *next = faden__queue_take(&mutex->waiters);
    mutex->owner = next ? next->fiber : NULL;
    faden__unlock(&mutex->lock);
    if (next)
        faden__wake(next->fiber, 0);
}
