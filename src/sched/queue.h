/* A first-in, first-out queue of waiters, under a lock that belongs to its owner.
 *
 * Whoever removes a waiter from the queue decides how its wait ends: a waker by handing over a
 * result, the waiter's worker by withdrawing it. That is why nothing handed over is ever lost. */
#ifndef FADEN_SCHED_QUEUE_H
#define FADEN_SCHED_QUEUE_H

#include "base/list.h"
#include "base/lock.h"

struct faden_fiber;

struct faden__queue {
    struct faden__list waiters;
};

struct faden__waiter {
    struct faden__link link;
    struct faden_fiber *fiber;
    struct faden__queue *queue; /* NULL once it is removed */
    void *item;                 /* what it gives, or where it takes */
};

/* These need the lock. */

static inline void faden__queue_add(struct faden__queue *queue, struct faden__waiter *waiter)
{
    waiter->queue = queue;
    faden__list_append(&queue->waiters, &waiter->link);
}

static inline void faden__queue_remove(struct faden__waiter *waiter)
{
    faden__list_remove(&waiter->queue->waiters, &waiter->link);
    waiter->queue = NULL;
}

/* Remove the longest waiter, if any. The caller must wake it, after unlocking. */
static inline struct faden__waiter *faden__queue_take(struct faden__queue *queue)
{
    struct faden__link *link = queue->waiters.first;
    if (!link)
        return NULL;
    struct faden__waiter *waiter = FADEN__CONTAINER(link, struct faden__waiter, link);
    /* If it is on another core, have its fiber's first line come over at the same time. */
    __builtin_prefetch((char *)waiter - FADEN__CACHE_LINE, 1);
    faden__list_remove(&queue->waiters, link);
    waiter->queue = NULL;
    return waiter;
}

/* Move up to count waiters to taken, and return how many. */
size_t faden__queue_take_some(struct faden__queue *queue, size_t count, struct faden__list *taken);

/* These take no lock, or take it themselves. */

void faden__wake_all(const struct faden__list *taken, int result);

/* The withdraw hook of every wait made with faden__queue_wait. */
bool faden__queue_withdraw(struct faden_fiber *fiber);

#endif
