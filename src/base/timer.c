/* A four-way heap. The keys are in the array, since each timer lies on a page of its own fiber's,
 * and comparing through them would miss the cache at every step. */
#include "base/timer.h"

#include <stdlib.h>
#include <string.h>

enum {
    WAYS = 4
};

bool faden__timers_grow(struct faden__timers *timers, size_t count)
{
    size_t room = 2 * count + 64;
    struct faden__timer_entry *larger = malloc(room * sizeof *larger), *unused = larger;
    if (!larger)
        return false;

    faden__lock(&timers->lock);
    if (room > atomic_load_explicit(&timers->reserved, memory_order_relaxed)) {
        unused = timers->larger;
        timers->larger = larger;
        atomic_store_explicit(&timers->reserved, room, memory_order_release);
    }
    faden__unlock(&timers->lock);
    free(unused);
    return true;
}

static void move_to_larger(struct faden__timers *timers)
{
    faden__lock(&timers->lock);
    struct faden__timer_entry *larger = timers->larger;
    timers->larger = NULL;
    timers->capacity = atomic_load_explicit(&timers->reserved, memory_order_relaxed);
    faden__unlock(&timers->lock);

    if (timers->count)
        memcpy(larger, timers->heap, timers->count * sizeof *larger);
    free(timers->heap);
    timers->heap = larger;
}

void faden__timers_destroy(struct faden__timers *timers)
{
    free(timers->heap);
    free(timers->larger);
}

static bool is_before(const struct faden__timer_entry *a, const struct faden__timer_entry *b)
{
    return a->when < b->when || (a->when == b->when && a->sequence < b->sequence);
}

static void put(struct faden__timers *timers, size_t index, struct faden__timer_entry entry)
{
    timers->heap[index] = entry;
    entry.timer->index = index;
}

/* Fill the hole at index with entry, moving the hole up or down as the order demands. */
static void sift(struct faden__timers *timers, size_t index, struct faden__timer_entry entry)
{
    const struct faden__timer_entry *heap = timers->heap;

    for (; index > 0 && is_before(&entry, &heap[(index - 1) / WAYS]); index = (index - 1) / WAYS)
        put(timers, index, heap[(index - 1) / WAYS]);

    for (size_t first; (first = WAYS * index + 1) < timers->count;) {
        size_t least = first;
        for (size_t child = first + 1; child < first + WAYS && child < timers->count; child++)
            if (is_before(&heap[child], &heap[least]))
                least = child;
        if (!is_before(&heap[least], &entry))
            break;
        put(timers, index, heap[least]);
        index = least;
    }
    put(timers, index, entry);
}

void faden__timer_set(struct faden__timers *timers, struct faden__timer *timer, faden_time when)
{
    bool was_set = timer->when != FADEN_FOREVER;
    timer->when = when;

    if (when == FADEN_FOREVER) {
        if (was_set && timer->index != --timers->count)
            sift(timers, timer->index, timers->heap[timers->count]);
        return;
    }
    if (!was_set && timers->count == timers->capacity)
        move_to_larger(timers);
    size_t hole = was_set ? timer->index : timers->count++;
    sift(timers, hole, (struct faden__timer_entry){when, timers->sequence++, timer});
}
