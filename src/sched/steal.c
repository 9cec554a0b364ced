#include "sched/steal.h"

enum end {
    NEWEST,
    OLDEST
};

/* A seeded pick looks this far into the backlog, so a tree of fibers still needs few stacks. */
enum {
    SHUFFLE_WINDOW = 32
};

static struct faden__worker *next_worker(const struct faden__worker *worker)
{
    return &worker->runtime->workers[(worker->index + 1) % worker->runtime->count];
}

/* One is enough, since it wakes the next if there is more work than it can take. */
static void wake_one_other(struct faden__worker *worker)
{
    struct faden__worker *other = next_worker(worker);
    while (other != worker && !faden__rouse(other))
        other = next_worker(other);
}

void faden__backlog_add(struct faden__worker *worker, struct faden_fiber *fiber)
{
    struct faden__backlog *backlog = &worker->backlog;

    faden__lock(&backlog->lock);
    bool is_first = !backlog->fibers.first;
    faden__list_append(&backlog->fibers, &fiber->in_worker);
    faden__count(&backlog->size, 1);
    if (is_first) {
        atomic_fetch_add(&worker->runtime->activity, 1);
        atomic_fetch_add(&worker->runtime->backlogs, 1);
    }
    faden__unlock(&backlog->lock);
    if (is_first)
        wake_one_other(worker);
}

static struct faden__link *pick(struct faden__worker *worker, const struct faden__backlog *backlog,
                                enum end end)
{
    struct faden__link *link = end == OLDEST ? backlog->fibers.first : backlog->fibers.last;
    if (worker->shuffled && end == NEWEST) {
        size_t size = faden__counted(&backlog->size);
        size_t skip = faden__random(&worker->random, size < SHUFFLE_WINDOW ? size : SHUFFLE_WINDOW);
        for (; link && skip > 0; skip--)
            link = link->prev;
    }
    return link;
}

/* From here on a cancel needs a message to the worker. An earlier one has only set the flag. */
static void bind_to(struct faden__worker *worker, struct faden_fiber *fiber)
{
    faden__lock(&fiber->lock);
    fiber->worker = worker;
    faden__unlock(&fiber->lock);
}

/* The fiber is enrolled under the backlog's lock, or the run could seem to be over in between. */
static struct faden_fiber *take(struct faden__worker *worker, struct faden__backlog *backlog,
                                enum end end)
{
    faden__lock(&backlog->lock);
    struct faden__link *link = pick(worker, backlog, end);
    if (!link) {
        faden__unlock(&backlog->lock);
        return NULL;
    }
    struct faden_fiber *fiber = FADEN__CONTAINER(link, struct faden_fiber, in_worker);
    faden__list_remove(&backlog->fibers, link);
    bind_to(worker, fiber);
    faden__enrol(worker, fiber);
    faden__count(&backlog->size, -1);
    if (!backlog->fibers.first) {
        atomic_fetch_sub(&worker->runtime->backlogs, 1);
        faden__drop_activity(worker->runtime);
    }
    faden__unlock(&backlog->lock);

    faden__admit(worker, fiber);
    return fiber;
}

struct faden_fiber *faden__take_newest(struct faden__worker *worker)
{
    worker->fairness.slices_since_newest = 0;
    return take(worker, &worker->backlog, NEWEST);
}

struct faden_fiber *faden__take_oldest(struct faden__worker *worker)
{
    return take(worker, &worker->backlog, OLDEST);
}

/* The oldest fiber is nearest to the root of a tree, and so keeps its thief busy for longest. */
static void steal_one(struct faden__worker *thief)
{
    if (!faden__reserve_timer(thief))
        return;
    for (struct faden__worker *other = next_worker(thief); other != thief;
         other = next_worker(other))
        if (faden__has_backlog(other) && take(thief, &other->backlog, OLDEST))
            return;
}

void faden__steal(struct faden__worker *worker)
{
    if (!faden__any_backlog(worker->runtime))
        return;
    if (!faden__has_work(worker))
        steal_one(worker);
    worker->spin.expects_work = true;
    if (faden__any_backlog(worker->runtime))
        wake_one_other(worker);
}
