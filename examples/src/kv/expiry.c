#include "expiry.h"

#include <stdlib.h>

enum {
    MIN_ROOM = 64
};

static bool set_room(struct expiry *expiry, size_t room)
{
    struct entry **heap = reallocarray(expiry->heap, room, sizeof(struct entry *));

    if (heap) {
        expiry->heap = heap;
        expiry->room = room;
    }
    return heap != NULL;
}

bool expiry_reserve(struct expiry *expiry)
{
    return expiry->count < expiry->room ||
           set_room(expiry, expiry->room ? 2 * expiry->room : MIN_ROOM);
}

static void put(struct expiry *expiry, size_t index, struct entry *entry)
{
    expiry->heap[index] = entry;
    entry->heap_index = index;
}

/* Move the hole up or down to where entry belongs, and fill it. */
static void settle(struct expiry *expiry, size_t hole, struct entry *entry)
{
    struct entry *const *heap = expiry->heap;

    for (; hole > 0 && heap[(hole - 1) / 2]->expires > entry->expires; hole = (hole - 1) / 2)
        put(expiry, hole, heap[(hole - 1) / 2]);
    for (size_t child; (child = 2 * hole + 1) < expiry->count; hole = child) {
        if (child + 1 < expiry->count && heap[child + 1]->expires < heap[child]->expires)
            child++;
        if (heap[child]->expires >= entry->expires)
            break;
        put(expiry, hole, heap[child]);
    }
    put(expiry, hole, entry);
}

void expiry_add(struct expiry *expiry, struct entry *entry)
{
    if (entry->expires != FADEN_FOREVER)
        settle(expiry, expiry->count++, entry);
}

void expiry_remove(struct expiry *expiry, const struct entry *entry)
{
    if (entry->expires == FADEN_FOREVER)
        return;

    struct entry *last = expiry->heap[--expiry->count];
    if (last != entry)
        settle(expiry, entry->heap_index, last);
    if (expiry->room > MIN_ROOM && expiry->count < expiry->room / 4)
        set_room(expiry, expiry->room / 2);
}

struct entry *expiry_due(const struct expiry *expiry)
{
    return expiry->count > 0 && expiry->heap[0]->expires <= faden_now() ? expiry->heap[0] : NULL;
}

void expiry_clear(struct expiry *expiry)
{
    free(expiry->heap);
    *expiry = (struct expiry){0};
}
