/* Setting a worker up, stopping it, and taking it apart. */
#include "sched/worker.h"

#include "base/clock.h"

__thread struct faden__worker *faden__this_worker;

static void deliver_stop(struct faden__message *message)
{
    struct faden__worker *worker = FADEN__CONTAINER(message, struct faden__worker, stop);
    worker->stopping = true;
    FADEN__EACH(link, &worker->fibers)
        faden_cancel(FADEN__CONTAINER(link, struct faden_fiber, in_worker));
}

static void deliver_finish(struct faden__message *message)
{
    FADEN__CONTAINER(message, struct faden__worker, finish)->finished = true;
}

void faden__worker_init(struct faden__worker *worker, struct faden__runtime *runtime, int index)
{
    *worker = (struct faden__worker){
        .current = &worker->scheduler,
        .ready_end = &worker->ready,
        .sanitized = faden__sanitizer_present(),
        .shuffled = runtime->config.seed != 0,
        .now = runtime->config.virtual_clock ? 0 : faden__clock(),
        .random = runtime->config.seed,
        .runtime = runtime,
        .index = index,
        .next_id = (unsigned long)index + 1,
        .scheduler = {.worker = worker},
        .stop = {.deliver = deliver_stop},
        .finish = {.deliver = deliver_finish},
    };
    faden__stack_pool_init(&worker->stacks, runtime->config.guard_size);
}

void faden__worker_destroy(struct faden__worker *worker)
{
    if (worker->loop)
        worker->loop->stop(worker->loop);
    if (worker->simulator)
        worker->simulator->stop(worker->simulator);
    faden__timers_destroy(&worker->timers);
    faden__stack_pool_destroy(&worker->stacks);
}

void faden__runtime_stop(struct faden__runtime *runtime)
{
    atomic_store(&runtime->awaits_signal, false);
    for (struct faden__worker *w = runtime->workers; w < runtime->workers + runtime->count; w++)
        faden__send(w, &w->stop);
}

void faden__drop_activity(struct faden__runtime *runtime)
{
    if (atomic_fetch_sub(&runtime->activity, 1) != 1)
        return;
    for (struct faden__worker *w = runtime->workers; w < runtime->workers + runtime->count; w++)
        faden__post(w, &w->finish);
}

int faden_worker_index(void)
{
    return faden__this_worker ? faden__this_worker->index : -EPERM;
}

int faden_worker_count(void)
{
    return faden__this_worker ? faden__this_worker->runtime->count : -EPERM;
}
