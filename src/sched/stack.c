/* Stacks of one size are cut from slabs, so that a million of them take few mappings however they
 * are freed. A freed stack first goes to a cache, with its pages; from there back to its slab,
 * without them; and a slab is unmapped, page tables and all, when its last stack is back.
 *
 *   slab:  | guard | stack ... top page | guard | stack ... top page | ...
 *
 * The top page is extra to the size asked for, and holds the fiber's record. */
#include "sched/stack.h"

#include "base/result.h"
#include "sched/clock.h"
#include "sched/guard.h"
#include "sched/sanitizers.h"

#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#define MIB ((size_t)1 << 20)

/* The cache is measured in address space, of which a fiber usually touches a few pages. It may
 * grow to the limit in a burst, and shrinks to the floor once the burst is over. */
#define CACHE_LIMIT (272 * MIB)
#define CACHE_FLOOR (16 * MIB)
#define TRIM_INTERVAL FADEN_SEC

#define MAX_SLAB_SIZE (32 * MIB)
#define MIN_STACK_SIZE ((size_t)16 << 10)
enum {
    FIRST_SLAB_SLOTS = 4,
    MAX_SLAB_SLOTS = 64
};

struct faden__slab {
    struct faden__link link;
    struct faden__stack_class *class;
    char *start;
    size_t slots, taken;
    uint64_t free_slots, guarded_slots; /* a bit for each */
};

/* Lies at the very top of the stack that it describes. */
struct cached {
    struct cached *next;
    struct faden__stack stack;
};

struct faden__stack_class {
    struct faden__stack_class *next;
    struct faden__stack_pool *pool;
    size_t size; /* with the top page */
    struct cached *cache;
    size_t cached, unwanted; /* unwanted is the least that were cached since the last trim */
    size_t next_slab_slots;
    struct faden__list open_slabs, full_slabs;
};

static size_t whole_pages(const struct faden__stack_pool *pool, size_t size)
{
    return (size + pool->page_size - 1) & ~(pool->page_size - 1);
}

static size_t stride(const struct faden__stack_class *class)
{
    return class->pool->guard_size + class->size;
}

void faden__stack_pool_init(struct faden__stack_pool *pool, size_t guard_size)
{
    *pool = (struct faden__stack_pool){.page_size = (size_t)sysconf(_SC_PAGESIZE),
                                       .trim_at = FADEN_FOREVER};
    pool->guard_size = whole_pages(pool, guard_size);
}

static bool add_slab(struct faden__stack_class *class)
{
    size_t slots = class->next_slab_slots;
    while (slots > 1 && stride(class) > MAX_SLAB_SIZE / slots)
        slots /= 2;

    struct faden__slab *slab = malloc(sizeof *slab);
    char *start = slab ? faden__map_stacks(slots * stride(class)) : NULL;
    if (slab && !start && slots > 1) { /* a limit on address space may leave room for just one */
        slots = 1;
        start = faden__map_stacks(stride(class));
    }
    if (!start) {
        free(slab);
        return false;
    }
    *slab = (struct faden__slab){
        .class = class, .start = start, .slots = slots, .free_slots = UINT64_MAX >> (64 - slots)};
    faden__list_append(&class->open_slabs, &slab->link);
    if (class->next_slab_slots < MAX_SLAB_SLOTS)
        class->next_slab_slots *= 2;
    return true;
}

static bool unmap_slab(const struct faden__slab *slab)
{
    return munmap(slab->start, slab->slots * stride(slab->class)) == 0;
}

static int take_from_slab(struct faden__stack_class *class, struct faden__stack *stack)
{
    if (!class->open_slabs.last && !add_slab(class))
        return -ENOMEM;
    struct faden__slab *slab = FADEN__CONTAINER(class->open_slabs.last, struct faden__slab, link);
    size_t slot = (size_t)__builtin_ctzll(slab->free_slots), guard_size = class->pool->guard_size;
    uint64_t bit = UINT64_C(1) << slot;
    char *guard = slab->start + slot * stride(class);

    if (guard_size && !(slab->guarded_slots & bit) && !faden__guard(guard, guard_size))
        return -ENOMEM;
    slab->guarded_slots |= bit;
    slab->free_slots &= ~bit;
    if (++slab->taken == slab->slots) {
        faden__list_remove(&class->open_slabs, &slab->link);
        faden__list_append(&class->full_slabs, &slab->link);
    }
    class->pool->held_bytes += class->size;
    *stack = (struct faden__stack){guard + guard_size, guard + stride(class), slab};
    return 0;
}

static void give_to_slab(struct faden__stack stack)
{
    struct faden__slab *slab = stack.slab;
    struct faden__stack_class *class = slab->class;
    FADEN__KEEP_ERRNO;

    if (slab->taken-- == slab->slots) {
        faden__list_remove(&class->full_slabs, &slab->link);
        faden__list_append(&class->open_slabs, &slab->link);
    }
    slab->free_slots |= UINT64_C(1) << (size_t)(stack.bottom - slab->start) / stride(class);
    class->pool->held_bytes -= class->size;

    /* Unmapping can fail at the limit on mappings, and then the slab stays in use. */
    if (slab->taken == 0 && unmap_slab(slab)) {
        faden__list_remove(&class->open_slabs, &slab->link);
        free(slab);
    } else {
        madvise(stack.bottom, class->size, MADV_DONTNEED);
    }
}

static struct faden__stack take_from_cache(struct faden__stack_class *class)
{
    const struct cached *entry = class->cache;
    class->cache = entry->next;
    class->pool->cached_bytes -= class->size;
    if (--class->cached < class->unwanted)
        class->unwanted = class->cached;
    return entry->stack;
}

__attribute__((noinline)) static int take_fresh(struct faden__stack_pool *pool,
                                                struct faden__stack_class *class, size_t size,
                                                struct faden__stack *stack)
{
    if (!class) {
        class = malloc(sizeof *class);
        if (!class)
            return -ENOMEM;
        *class = (struct faden__stack_class){
            .next = pool->classes, .pool = pool, .size = size, .next_slab_slots = FIRST_SLAB_SLOTS};
        pool->classes = class;
    }
    FADEN__KEEP_ERRNO;
    return take_from_slab(class, stack);
}

int faden__stack_take(struct faden__stack_pool *pool, size_t size, struct faden__stack *stack)
{
    if (size > FADEN__MAX_STACK_SIZE)
        return -ENOMEM;
    size = whole_pages(pool, size < MIN_STACK_SIZE ? MIN_STACK_SIZE : size) + pool->page_size;

    struct faden__stack_class *class = pool->classes;
    while (class && class->size != size)
        class = class->next;

    int error = 0;
    faden__lock(&pool->lock);
    if (FADEN__UNLIKELY(!class || !class->cache))
        error = take_fresh(pool, class, size, stack);
    else
        *stack = take_from_cache(class);
    faden__unlock(&pool->lock);
    return error;
}

static void plan_trim(struct faden__stack_pool *pool)
{
    if (pool->cached_bytes > CACHE_FLOOR && pool->trim_at == FADEN_FOREVER)
        pool->trim_at = faden__clock() + TRIM_INTERVAL;
}

static void give_to_cache(struct faden__stack stack)
{
    struct faden__stack_class *class = stack.slab->class;
    struct cached *entry = (struct cached *)(void *)stack.top - 1;
    *entry = (struct cached){class->cache, stack};
    class->cache = entry;
    class->cached++;
    class->pool->cached_bytes += class->size;
    plan_trim(class->pool);
}

void faden__stack_give(struct faden__stack stack)
{
    const struct faden__stack_class *class = stack.slab->class;
    struct faden__stack_pool *pool = class->pool;

    faden__lock(&pool->lock);
    if (pool->cached_bytes + class->size > CACHE_LIMIT)
        give_to_slab(stack);
    else
        give_to_cache(stack);
    faden__unlock(&pool->lock);
}

void faden__stack_pool_trim(struct faden__stack_pool *pool)
{
    faden__lock(&pool->lock);
    for (struct faden__stack_class *class = pool->classes; class; class = class->next) {
        for (size_t n = class->unwanted; n > 0 && pool->cached_bytes > CACHE_FLOOR; n--)
            give_to_slab(take_from_cache(class));
        class->unwanted = class->cached;
    }
    pool->trim_at = FADEN_FOREVER;
    plan_trim(pool);
    faden__unlock(&pool->lock);
}

bool faden__stack_pool_flush(struct faden__stack_pool *pool)
{
    faden__lock(&pool->lock);
    bool had_some = pool->cached_bytes > 0;
    for (struct faden__stack_class *class = pool->classes; class; class = class->next)
        while (class->cache)
            give_to_slab(take_from_cache(class));
    faden__unlock(&pool->lock);
    return had_some;
}

static void free_slabs(const struct faden__list *slabs)
{
    FADEN__EACH(link, slabs) {
        struct faden__slab *slab = FADEN__CONTAINER(link, struct faden__slab, link);
        unmap_slab(slab);
        free(slab);
    }
}

void faden__stack_pool_destroy(struct faden__stack_pool *pool)
{
    while (pool->classes) {
        struct faden__stack_class *class = pool->classes;
        pool->classes = class->next;
        free_slabs(&class->open_slabs);
        free_slabs(&class->full_slabs);
        free(class);
    }
}
