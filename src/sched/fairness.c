/* Everything here counts slices and not time, so that a seed repeats it. */
#include "sched/fairness.h"

#include "sched/dispatch.h"
#include "sched/steal.h"

enum {
    MIN_PATIENCE = 4,
    MAX_PATIENCE = 1024,
    MAX_STARTS = 64 /* in a row, while the fibers that would join them and free their stacks wait */
};

/* A whole slice, and not one fiber, so that the backlog drains at a good part of the worker's
 * speed. They are taken one at a time, so that the rest can still be stolen. */
static void give_backlog_a_slice(struct faden__worker *worker)
{
    for (int left = MAX_STARTS; left > 0; left--)
        if (!faden__run_newest(worker) || faden__slice_is_over(worker))
            break;
    faden__read_clock(worker);
}

/* In a tree of fibers, starting the oldest opens another branch and so costs stacks. Therefore it
 * is done more rarely while the backlog grows, and more often again while it does not. */
static void start_oldest(struct faden__worker *worker)
{
    struct faden__fairness *fairness = &worker->fairness;
    unsigned long size = faden__counted(&worker->backlog.size);

    if (size <= fairness->earlier_size)
        fairness->extra_patience /= 2;
    else if (fairness->extra_patience < MAX_PATIENCE)
        fairness->extra_patience = 2 * fairness->extra_patience + MIN_PATIENCE;
    fairness->earlier_size = size;
    faden__take_oldest(worker);
}

void faden__keep_backlog_moving(struct faden__worker *worker)
{
    struct faden__fairness *fairness = &worker->fairness;
    if (!faden__has_backlog(worker)) {
        *fairness = (struct faden__fairness){0};
        return;
    }
    if (++fairness->slices_since_newest > MIN_PATIENCE)
        give_backlog_a_slice(worker);
    if (++fairness->slices_since_oldest >= MIN_PATIENCE + fairness->extra_patience) {
        fairness->slices_since_oldest = 0;
        start_oldest(worker);
    }
}
