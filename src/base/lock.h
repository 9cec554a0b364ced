/* The lock under every shared structure. It is held for a few instructions, never across a switch,
 * and is ready when zeroed. Unlocking is one store, so whoever locks next may free the lock. */
#ifndef FADEN_BASE_LOCK_H
#define FADEN_BASE_LOCK_H

#include "base/sanitizer.h"
#include "port.h"

#include <stdatomic.h>
#include <stdbool.h>

#if __has_include(<sys/single_threaded.h>)
#include <sys/single_threaded.h>
#define FADEN__ONE_THREAD __libc_single_threaded
#else
#define FADEN__ONE_THREAD 0
#endif

/* Atomics and futex words state their alignment: m68k would give them two bytes. */
#define FADEN__ATOMIC(type) _Alignas(sizeof(type)) _Atomic(type)

struct faden__lock {
    FADEN__ATOMIC(unsigned) held;
};

_Static_assert(_Alignof(struct faden__lock) == 4, "an atomic word needs its natural alignment");

void faden__lock_contended(struct faden__lock *lock);

/* A process with one thread skips the atomic exchange, so never start a thread under this lock. */
static inline void faden__lock(struct faden__lock *lock)
{
    if (FADEN__ONE_THREAD)
        return;
    if (FADEN__UNLIKELY(atomic_exchange_explicit(&lock->held, 1, memory_order_acquire)))
        faden__lock_contended(lock);
    faden__tsan_acquire(lock);
}

static inline void faden__unlock(struct faden__lock *lock)
{
    faden__tsan_release(lock);
    atomic_store_explicit(&lock->held, 0, memory_order_release);
}

#endif
