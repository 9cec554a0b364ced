/* The stand-ins for pthread mutexes. libc's mutex still does the locking. But a fiber must not
 * block its worker on a holder that is parked, since that holder may never run again. And a
 * recursive mutex would let it in, being on the holder's thread. */
#include "posix/libc.h"

#include "posix/mutex.h"

#include "base/clock.h"
#include "posix/attributes.h"
#include "posix/block.h"
#include "posix/line.h"

STANDS_IN_FOR(pthread_mutex_lock);
STANDS_IN_FOR(pthread_mutex_trylock);
STANDS_IN_FOR(pthread_mutex_unlock);

/* How long to block before looking at the holder again, or to hold back for another worker. */
#define MOMENT FADEN_MS

/* A timeout is over when either clock says so: the virtual one stands still while a thread blocks.
 */
struct timeout {
    faden_time end, real_end;
};

static bool is_over(const struct timeout *timeout)
{
    return faden_now() >= timeout->end || faden__clock() >= timeout->real_end;
}

/* Take note of the result of one of libc's lock calls, and return it. hold may be left over from a
 * lock that another thread has undone. A fiber whose mutex cannot be noted never parks again. */
static inline int noted(int error, const pthread_mutex_t *mutex, struct faden__hold *hold)
{
    if (FADEN__UNLIKELY(error) && error != EOWNERDEAD)
        return error;
    struct faden_fiber *self = faden__running();
    if (FADEN__UNLIKELY(hold)) {
        hold->depth = faden__is_recursive(mutex) ? hold->depth + 1 : 1;
        FADEN__SET(hold->fiber, self);
    } else if (!faden__hold_add(mutex, self)) {
        self->interception.pins |= 1U << 15;
    }
    return error;
}

static bool is_own(const struct faden__hold *hold)
{
    return hold && FADEN__GET(hold->fiber) == faden__running();
}

static inline int try_lock(pthread_mutex_t *mutex)
{
    struct faden__hold *hold = faden__hold_of(mutex);
    bool is_neighbours = FADEN__UNLIKELY(hold) && !is_own(hold);
    if (is_neighbours && faden__is_recursive(mutex))
        return EBUSY;
    int error = LIBC(pthread_mutex_trylock)(mutex);
    return is_neighbours && error == EDEADLK ? EBUSY : noted(error, mutex, hold);
}

/* Returns EBUSY if the moment passes. */
static int block_briefly(pthread_mutex_t *mutex)
{
    struct timespec end;
    clock_gettime(CLOCK_REALTIME, &end);
    if ((end.tv_nsec += MOMENT) >= FADEN_SEC) {
        end.tv_nsec -= FADEN_SEC;
        end.tv_sec++;
    }
    int error = FADEN__OWN(pthread_mutex_timedlock(mutex, &end));
    return error == ETIMEDOUT ? EBUSY : noted(error, mutex, faden__hold_of(mutex));
}

/* Returns EBUSY if it is worth another round. */
static int take_turn(pthread_mutex_t *mutex, struct faden__place *place, faden_time end)
{
    enum faden__rank rank = faden__line_rank(place);
    if (rank == FADEN__LATER_HEAD)
        faden__line_park(place, faden__earlier(end, faden_now() + MOMENT));
    if (rank != FADEN__FOLLOWER) {
        int error = try_lock(mutex);
        if (error != EBUSY)
            return error;
        if (!faden__holder_is_parked(mutex))
            return block_briefly(mutex);
    }
    faden__line_park(place, end);
    return EBUSY;
}

static int wait_in_line(pthread_mutex_t *mutex, const struct timeout *timeout)
{
    struct faden__place place;
    int error;
    faden__line_join(&place, mutex);
    do
        error = take_turn(mutex, &place, timeout->end);
    while (error == EBUSY && !is_over(timeout));
    faden__line_leave(&place);
    if (error) /* the wake that it had may have been the last */
        faden__line_wake_heads(mutex);
    return error;
}

/* A mutex that no fiber holds across a park, such as an allocator's, never has a line. A newcomer
 * goes behind an existing line, or a fiber that locks in a loop would starve the others. */
__attribute__((noinline)) static int lock_contended(pthread_mutex_t *mutex, faden_time duration)
{
    const struct timeout timeout = {faden__time_add(faden_now(), duration),
                                    faden__time_add(faden__clock(), duration)};
    bool is_holder = is_own(faden__hold_of(mutex));
    int error;
    do {
        if (!is_holder && (faden__has_line(mutex) || faden__holder_is_parked(mutex)))
            error = wait_in_line(mutex, &timeout);
        else
            error = block_briefly(mutex);
    } while (error == EBUSY && !is_over(&timeout));

    if (error == EBUSY)
        error = try_lock(mutex);
    return error == EBUSY ? ETIMEDOUT : error;
}

int faden__posix_lock(pthread_mutex_t *mutex, faden_time timeout)
{
    int error = FADEN__UNLIKELY(faden__may_have_line(mutex)) ? EBUSY : try_lock(mutex);
    return FADEN__UNLIKELY(error == EBUSY) ? lock_contended(mutex, timeout) : error;
}

/* In a process with one thread, libc's lock is cheaper than its try. */
int pthread_mutex_lock(pthread_mutex_t *mutex)
{
    if (!faden__caller())
        return LIBC(pthread_mutex_lock)(mutex);
    if (FADEN__ONE_THREAD && !faden__hold_of(mutex) && !faden__may_have_line(mutex))
        return noted(LIBC(pthread_mutex_lock)(mutex), mutex, NULL);
    return faden__posix_lock(mutex, FADEN_FOREVER);
}

int pthread_mutex_trylock(pthread_mutex_t *mutex)
{
    return faden__caller() ? try_lock(mutex) : LIBC(pthread_mutex_trylock)(mutex);
}

int pthread_mutex_unlock(pthread_mutex_t *mutex)
{
    if (faden__caller())
        faden__hold_drop(mutex);
    int error = LIBC(pthread_mutex_unlock)(mutex);
    if (FADEN__UNLIKELY(faden__may_have_line(mutex)))
        faden__line_wake_heads(mutex);
    return error;
}
