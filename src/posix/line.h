/* The fibers that wait for a pthread mutex or condition. libc's objects have no room for them, so
 * they are found by the object's address.
 *
 * Each worker has its own line for an object, and the lines take turns. So a worker that is blocked
 * holds up no other worker's fibers. */
#ifndef FADEN_POSIX_LINE_H
#define FADEN_POSIX_LINE_H

#include "posix/holders.h"

#include <faden/sync.h>

/* One fiber's place. It is private to line.c. */
struct faden__place {
    const void *object;
    const struct faden__worker *worker;
    struct faden__link link;      /* among the heads of lines, or among its head's followers */
    struct faden__list followers; /* if it is a head */
    bool was_released;
    faden_sem woken;
};

enum faden__rank {
    FADEN__FIRST_HEAD, /* it heads the line whose turn it is */
    FADEN__LATER_HEAD,
    FADEN__FOLLOWER
};

enum {
    FADEN__LINE_BITS = 9
};

struct faden__lines {
    FADEN__ATOMIC(unsigned) waiting;
    struct faden__lock lock;
    struct faden__list heads;
};

extern struct faden__lines faden__lines[1 << FADEN__LINE_BITS]
    __attribute__((visibility("hidden")));

/* A quick look. False means that nobody waits for object; true means that somebody may. */
static inline bool faden__may_have_line(const void *object)
{
    return atomic_load(&faden__lines[faden__hash_address(object, FADEN__LINE_BITS)].waiting);
}

bool faden__has_line(const void *object);

/* Put the calling fiber at the end of its worker's line. */
void faden__line_join(struct faden__place *place, const void *object);

enum faden__rank faden__line_rank(const struct faden__place *place);

/* Park until the place is woken or faden_now reaches end. Cancels and deadlines do not count. */
void faden__line_park(struct faden__place *place, faden_time end);

/* Returns true if the place was released, and so had left already. */
bool faden__line_leave(struct faden__place *place);

/* Wake the head of each line for object. They keep their places. */
void faden__line_wake_heads(const void *object);

/* Take up to count fibers out of the lines for object, and wake them. */
void faden__line_release(const void *object, size_t count);

#endif
