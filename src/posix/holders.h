/* Which fiber holds which pthread mutex. libc knows only the thread, which all of a worker's fibers
 * share.
 *
 * Each worker has a table that only it changes, so noting a lock needs no atomic exchange. Nothing
 * here calls malloc, which may itself take a mutex. */
#ifndef FADEN_POSIX_HOLDERS_H
#define FADEN_POSIX_HOLDERS_H

#include "sched/worker.h"

enum {
    FADEN__HOLD_BITS = 10
};

/* Other workers read the atomic fields. The memory stays a hold for as long as its table lasts. */
struct faden__hold {
    FADEN__ATOMIC(struct faden__hold *) next; /* in its chain, or in the list of spares */
    FADEN__ATOMIC(const pthread_mutex_t *) mutex;
    FADEN__ATOMIC(const struct faden_fiber *) fiber;
    FADEN__ATOMIC(unsigned) releases; /* lets another worker see that it changed meanwhile */
    unsigned depth;                   /* above 1 only for a recursive mutex */
};

struct faden__chain {
    FADEN__ATOMIC(struct faden__hold *) first;
};

struct faden__holders {
    struct faden__hold *spares;
    const struct faden__worker *worker;
    struct faden__hold_page *pages;
    struct faden__link in_registry;
    struct faden__chain chains[1 << FADEN__HOLD_BITS];
};

/* The table of the worker that this thread is. */
extern __thread struct faden__holders *faden__own_holders
    __attribute__((tls_model("initial-exec"), visibility("hidden")));

void faden__holders_begin(struct faden__holders *holders, const struct faden__worker *worker);
void faden__holders_end(struct faden__holders *holders);

/* Make more spares. Returns false if there is no memory. */
bool faden__holders_grow(struct faden__holders *holders);

/* Whether a fiber that is not running holds mutex, on any worker. It may say no if the answer is
 * just changing, but it never says yes of a mutex that is only held between two parks. */
bool faden__holder_is_parked(const pthread_mutex_t *mutex);

#define FADEN__GET(field) atomic_load_explicit(&(field), memory_order_relaxed)
#define FADEN__SET(field, value) atomic_store_explicit(&(field), value, memory_order_release)

/* The top bits of a hash of address. */
static inline size_t faden__hash_address(const void *address, unsigned bits)
{
    return (uint32_t)((uintptr_t)address >> 3) * 0x9e3779b9U >> (32 - bits);
}

static inline struct faden__chain *faden__chain_of(struct faden__holders *holders,
                                                   const pthread_mutex_t *mutex)
{
    return &holders->chains[faden__hash_address(mutex, FADEN__HOLD_BITS)];
}

/* The hold of mutex on this worker, or NULL. */
static inline struct faden__hold *faden__hold_of(const pthread_mutex_t *mutex)
{
    struct faden__hold *hold = FADEN__GET(faden__chain_of(faden__own_holders, mutex)->first);
    while (hold && FADEN__GET(hold->mutex) != mutex)
        hold = FADEN__GET(hold->next);
    return hold;
}

/* Note that fiber has taken mutex, which has no hold yet. Returns false if there is no memory. */
static inline bool faden__hold_add(const pthread_mutex_t *mutex, const struct faden_fiber *fiber)
{
    struct faden__holders *holders = faden__own_holders;
    if (FADEN__UNLIKELY(!holders->spares) && !faden__holders_grow(holders))
        return false;

    struct faden__chain *chain = faden__chain_of(holders, mutex);
    struct faden__hold *hold = holders->spares;
    holders->spares = FADEN__GET(hold->next);
    hold->depth = 1;
    FADEN__SET(hold->fiber, fiber);
    FADEN__SET(hold->mutex, mutex);
    FADEN__SET(hold->next, FADEN__GET(chain->first));
    FADEN__SET(chain->first, hold);
    return true;
}

/* Note one unlock of mutex. It does nothing if the mutex has no hold on this worker. */
static inline void faden__hold_drop(const pthread_mutex_t *mutex)
{
    struct faden__holders *holders = faden__own_holders;
    _Atomic(struct faden__hold *) *link = &faden__chain_of(holders, mutex)->first;
    struct faden__hold *hold;
    while ((hold = FADEN__GET(*link)) && FADEN__GET(hold->mutex) != mutex)
        link = &hold->next;
    if (!hold || --hold->depth)
        return;

    FADEN__SET(*link, FADEN__GET(hold->next));
    FADEN__SET(hold->mutex, NULL);
    FADEN__SET(hold->releases, FADEN__GET(hold->releases) + 1);
    FADEN__SET(hold->next, holders->spares);
    holders->spares = hold;
    atomic_thread_fence(memory_order_release); /* others must see this before the next switch */
}

#endif
