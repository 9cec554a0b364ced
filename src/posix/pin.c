/* The stand-ins for the locks that pin a fiber. */
#include "posix/libc.h"

#include "posix/pin.h"

#define PINS(call, type)                            \
    STANDS_IN_FOR(call);                            \
    int call(type *lock)                            \
    {                                               \
        return faden__pin_unless(LIBC(call)(lock)); \
    }

#define UNPINS(call, type)       \
    STANDS_IN_FOR(call);         \
    int call(type *lock)         \
    {                            \
        faden__unpin();          \
        return LIBC(call)(lock); \
    }

PINS(pthread_rwlock_rdlock, pthread_rwlock_t)
PINS(pthread_rwlock_wrlock, pthread_rwlock_t)
PINS(pthread_rwlock_tryrdlock, pthread_rwlock_t)
PINS(pthread_rwlock_trywrlock, pthread_rwlock_t)
UNPINS(pthread_rwlock_unlock, pthread_rwlock_t)

PINS(pthread_spin_lock, pthread_spinlock_t)
PINS(pthread_spin_trylock, pthread_spinlock_t)
UNPINS(pthread_spin_unlock, pthread_spinlock_t)

static void unpin_on_leaving(const int *pinned)
{
    (void)pinned;
    faden__unpin();
}

/* Pin to the end of the enclosing block, also if a C++ exception passes through it. */
#define PINNED \
    const int pinned __attribute__((cleanup(unpin_on_leaving), unused)) = faden__pin_unless(0)

STANDS_IN_FOR(pthread_once);

int pthread_once(pthread_once_t *once, void (*initialise)(void))
{
    PINNED;
    return LIBC(pthread_once)(once, initialise);
}

#if __has_include(<threads.h>)
#include <threads.h>

/* libc builds C11's locks on its own pthread calls, and not on our stand-ins. */
_Static_assert(thrd_success == 0, "a lock call must return 0 for success");

PINS(mtx_lock, mtx_t)
PINS(mtx_trylock, mtx_t)
UNPINS(mtx_unlock, mtx_t)

STANDS_IN_FOR(call_once);

void call_once(once_flag *once, void (*initialise)(void))
{
    PINNED;
    LIBC(call_once)(once, initialise);
}
#endif
