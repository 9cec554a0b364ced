#include "base/lock.h"

#include "base/own-call.h"
#include "base/result.h"

#include <sched.h>
#include <time.h>

enum {
    SPINS = 200,
    YIELDS = 20
};

/* A holder that keeps us waiting has lost its CPU. Yielding may not give it back to a thread of
 * lower priority, so in the end we sleep. */
static void back_off(unsigned attempt)
{
    if (attempt < SPINS) {
        FADEN__SPIN_HINT();
        return;
    }
    FADEN__KEEP_ERRNO;
    if (attempt < SPINS + YIELDS)
        sched_yield();
    else
        FADEN__OWN(nanosleep(&(struct timespec){.tv_nsec = 50000}, NULL));
}

void faden__lock_contended(struct faden__lock *lock)
{
    unsigned attempt = 0;
    do
        back_off(attempt++);
    while (atomic_load_explicit(&lock->held, memory_order_relaxed) ||
           atomic_exchange_explicit(&lock->held, 1, memory_order_acquire));
}
