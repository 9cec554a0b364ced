/* Guarded stacks, from a pool that belongs to one worker. */
#ifndef FADEN_SCHED_STACK_H
#define FADEN_SCHED_STACK_H

#include "base/list.h"
#include "base/lock.h"

#include <faden/time.h>

/* Of a stack or a guard. It keeps every sum of sizes from overflowing. */
#define FADEN__MAX_STACK_SIZE (SIZE_MAX / 4)

struct faden__stack {
    char *bottom; /* the lowest usable byte; the guard lies below it */
    char *top;
    struct faden__slab *slab;
};

struct faden__stack_pool {
    struct faden__lock lock;            /* contended only by faden__stack_pool_flush */
    struct faden__stack_class *classes; /* one for each size in use */
    size_t page_size, guard_size;
    FADEN__ATOMIC(size_t) held_bytes; /* of stacks in use or cached; any thread may read it */
    size_t cached_bytes;              /* of free stacks that keep their pages */
    faden_time trim_at; /* by the real clock; FADEN_FOREVER while the cache is small */
};

void faden__stack_pool_init(struct faden__stack_pool *pool, size_t guard_size);

/* Unmap every stack, in use or not. */
void faden__stack_pool_destroy(struct faden__stack_pool *pool);

/* Get a stack of at least size bytes. Returns 0 or -ENOMEM. */
int faden__stack_take(struct faden__stack_pool *pool, size_t size, struct faden__stack *stack);

/* Give a stack back, on the thread of the pool that it came from. */
void faden__stack_give(struct faden__stack stack);

/* Return the pages of cached stacks that nobody has wanted since the last trim. Due at trim_at. */
void faden__stack_pool_trim(struct faden__stack_pool *pool);

/* Give up every cached stack, and tell whether there was one. Works on any thread. */
bool faden__stack_pool_flush(struct faden__stack_pool *pool);

#endif
