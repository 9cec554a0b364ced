#include "sched/queue.h"

#include "sched/wait.h"

size_t faden__queue_take_some(struct faden__queue *queue, size_t count, struct faden__list *taken)
{
    size_t moved = 0;
    for (struct faden__waiter *waiter; moved < count && (waiter = faden__queue_take(queue));
         moved++)
        faden__list_append(taken, &waiter->link);
    return moved;
}

void faden__wake_all(const struct faden__list *taken, int result)
{
    FADEN__EACH(link, taken)
        faden__wake(FADEN__CONTAINER(link, struct faden__waiter, link)->fiber, result);
}

bool faden__queue_withdraw(struct faden_fiber *fiber)
{
    struct faden__lock *lock = fiber->wait_object;

    faden__lock(lock);
    bool queued = fiber->waiter.queue;
    if (queued)
        faden__queue_remove(&fiber->waiter);
    faden__unlock(lock);
    return queued;
}
