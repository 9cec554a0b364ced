/* The inbox is a stack of messages in one atomic word. A sleeping worker leaves a marker in that
 * same word, so posting and finding out whether to wake it are one step that cannot race. */
#include "sched/inbox.h"

#include "base/result.h"
#include "sched/worker.h"

#include <sched.h>

static struct faden__message asleep;

static void ring(struct faden__worker *worker)
{
    FADEN__KEEP_ERRNO;
    worker->loop->wake(worker->loop);
}

static void push(struct faden__worker *worker, struct faden__message *message)
{
    struct faden__inbox *inbox = &worker->inbox;
    struct faden__message *newest = NULL; /* a guess: reading first would fetch the line twice */

    faden__tsan_release(&inbox->newest);
    do
        message->next = newest == &asleep ? NULL : newest;
    while (!atomic_compare_exchange_weak(&inbox->newest, &newest, message));

    if (newest == &asleep)
        ring(worker);
}

bool faden__inbox_is_asleep(struct faden__inbox *inbox)
{
    return atomic_load(&inbox->newest) == &asleep;
}

bool faden__rouse(struct faden__worker *worker)
{
    if (!faden__inbox_is_asleep(&worker->inbox) || !faden__inbox_rise(&worker->inbox))
        return false;
    ring(worker);
    return true;
}

static bool is_outside(const struct faden__runtime *runtime)
{
    return !faden__this_worker || faden__this_worker->runtime != runtime;
}

void faden__visit_begin(struct faden__runtime *runtime)
{
    if (is_outside(runtime))
        atomic_fetch_add(&runtime->visitors, 1);
}

void faden__visit_end(struct faden__runtime *runtime)
{
    if (is_outside(runtime)) {
        faden__tsan_release(&runtime->visitors);
        atomic_fetch_sub(&runtime->visitors, 1);
    }
}

void faden__post(struct faden__worker *worker, struct faden__message *message)
{
    struct faden__runtime *runtime = worker->runtime;
    faden__visit_begin(runtime);
    push(worker, message);
    faden__visit_end(runtime);
}

bool faden__inbox_is_empty(struct faden__inbox *inbox)
{
    const struct faden__message *newest = atomic_load(&inbox->newest);
    return !newest || newest == &asleep;
}

bool faden__inbox_deliver(struct faden__inbox *inbox)
{
    if (faden__inbox_is_empty(inbox))
        return false;
    struct faden__message *newest = atomic_exchange(&inbox->newest, NULL), *oldest = NULL;
    faden__tsan_acquire(&inbox->newest);

    while (newest) {
        struct faden__message *message = newest;
        newest = message->next;
        message->next = oldest;
        oldest = message;
    }
    while (oldest) {
        struct faden__message *message = oldest;
        oldest = message->next;
        message->deliver(message);
    }
    return true;
}

bool faden__inbox_sleep(struct faden__inbox *inbox)
{
    struct faden__message *expected = NULL;
    return atomic_compare_exchange_strong(&inbox->newest, &expected, &asleep);
}

bool faden__inbox_rise(struct faden__inbox *inbox)
{
    struct faden__message *expected = &asleep;
    return atomic_compare_exchange_strong(&inbox->newest, &expected, NULL);
}

void faden__await_visitors(struct faden__runtime *runtime)
{
    while (atomic_load(&runtime->visitors))
        sched_yield();
    faden__tsan_acquire(&runtime->visitors);
}
