/* A treap: a search tree by time that is also a heap by a pseudo-random rank, which keeps it
 * balanced. Timers mostly come at the right edge and go at the left, so few nodes are ever cold. */
#include "sched/timer.h"

enum {
    EARLIER,
    LATER
};

static uint32_t next_rank(struct faden__timers *timers)
{
    uint32_t rank = ++timers->sequence * 0x9e3779b9U;
    rank = (rank ^ rank >> 16) * 0x85ebca6bU;
    rank = (rank ^ rank >> 13) * 0xc2b2ae35U;
    return rank ^ rank >> 16;
}

static struct faden__timer **slot_of(struct faden__timers *timers, const struct faden__timer *timer)
{
    struct faden__timer *parent = timer->parent;
    return parent ? &parent->child[parent->child[LATER] == timer] : &timers->root;
}

/* Put timer in its parent's place, keeping the order. */
static void rotate_up(struct faden__timers *timers, struct faden__timer *timer)
{
    struct faden__timer *parent = timer->parent;
    bool side = parent->child[LATER] == timer;
    struct faden__timer *between = timer->child[!side];

    *slot_of(timers, parent) = timer;
    timer->parent = parent->parent;
    timer->child[!side] = parent;
    parent->parent = timer;
    parent->child[side] = between;
    if (between)
        between->parent = parent;
}

static void insert(struct faden__timers *timers, struct faden__timer *timer, faden_time when)
{
    struct faden__timer *parent = NULL, **slot = &timers->root;
    while (*slot) {
        parent = *slot;
        slot = &parent->child[when >= parent->when];
    }
    *timer = (struct faden__timer){.when = when, .parent = parent, .rank = next_rank(timers)};
    *slot = timer;
    while (timer->parent && timer->parent->rank < timer->rank)
        rotate_up(timers, timer);
    if (when < faden__timers_next(timers))
        timers->first = timer;
}

static struct faden__timer *after_first(const struct faden__timer *first)
{
    struct faden__timer *next = first->child[LATER];
    if (!next)
        return first->parent;
    while (next->child[EARLIER])
        next = next->child[EARLIER];
    return next;
}

static void erase(struct faden__timers *timers, struct faden__timer *timer)
{
    struct faden__timer **child = timer->child;
    if (timer == timers->first)
        timers->first = after_first(timer);
    while (child[EARLIER] && child[LATER])
        rotate_up(timers, child[child[LATER]->rank > child[EARLIER]->rank]);

    struct faden__timer *heir = child[EARLIER] ? child[EARLIER] : child[LATER];
    *slot_of(timers, timer) = heir;
    if (heir)
        heir->parent = timer->parent;
    timer->when = FADEN_FOREVER;
}

void faden__timer_set(struct faden__timers *timers, struct faden__timer *timer, faden_time when)
{
    if (timer->when != FADEN_FOREVER)
        erase(timers, timer);
    if (when != FADEN_FOREVER)
        insert(timers, timer, when);
}
