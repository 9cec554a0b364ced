/* The stand-ins for the calls that C++ compilers put around a static variable's initialiser. The
 * fiber is pinned in between. */
#include "posix/libc.h"

#include "posix/pin.h"

#include <unistd.h>

/* The start of the guard, as the C++ ABI and libstdc++ lay it out. */
struct guard {
    _Atomic(unsigned char) is_done, is_running;
};

int __cxa_guard_acquire(struct guard *guard);
void __cxa_guard_release(struct guard *guard);
void __cxa_guard_abort(struct guard *guard);

/* These stay NULL if no C++ library comes after this one. C++ code can still be there: with a
 * static C++ library, or in a plug-in. This file then does the work itself. */
static struct faden__original next_acquire = {.name = "__cxa_guard_acquire"},
                              next_release = {.name = "__cxa_guard_release"},
                              next_abort = {.name = "__cxa_guard_abort"};

static void find_originals(void)
{
    faden__find_original(&next_acquire);
    faden__find_original(&next_release);
    faden__find_original(&next_abort);
}

/* The answer must never change, so it is not looked for again. */
static void *next(const struct faden__original *original)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, find_originals);
    return atomic_load_explicit(&original->address, memory_order_relaxed);
}

/* Returns whether the caller is to run the initialiser. */
static int acquire(struct guard *guard)
{
    while (atomic_exchange(&guard->is_running, true))
        FADEN__OWN(usleep(100));
    if (!atomic_load(&guard->is_done))
        return true;
    atomic_store(&guard->is_running, false);
    return false;
}

static void leave(struct guard *guard, const struct faden__original *original, bool is_done)
{
    void (*next_leave)(struct guard *) = (void (*)(struct guard *))next(original);
    faden__unpin();
    if (next_leave) {
        next_leave(guard);
    } else {
        atomic_store(&guard->is_done, is_done);
        atomic_store(&guard->is_running, false);
    }
}

int __cxa_guard_acquire(struct guard *guard)
{
    int (*next_enter)(struct guard *) = (int (*)(struct guard *))next(&next_acquire);

    faden__pin_unless(0); /* a C++ library may wait on a condition that all guards share */
    int must_run = next_enter ? next_enter(guard) : acquire(guard);
    if (!must_run)
        faden__unpin();
    return must_run;
}

void __cxa_guard_release(struct guard *guard)
{
    leave(guard, &next_release, true);
}

void __cxa_guard_abort(struct guard *guard)
{
    leave(guard, &next_abort, false);
}
