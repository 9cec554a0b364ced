/* The stand-ins for every call whose arguments hold a time_t.
 *
 * On a 32-bit CPU, libc has two versions of each, and its headers choose the name by the size of
 * time_t. So timed-wide.c compiles this file a second time. Everything that it calls in this
 * library takes a faden_time. An argument that libc will refuse is passed on to libc. */
#ifndef FADEN__WIDE_TIME
#undef _TIME_BITS
#endif

#include "posix/libc.h"

#include "base/clock.h"
#include "posix/attributes.h"
#include "posix/mutex.h"
#include "posix/pin.h"
#include "posix/poll.h"
#include "posix/sleep.h"
#include "posix/transfer.h"

#include <sys/time.h>

#define TIMED(call, ...) \
    STANDS_IN_FOR(call, .wide_time = sizeof(time_t) > sizeof(long), __VA_ARGS__)

static bool is_valid(const struct timespec *time)
{
    return time && time->tv_sec >= 0 && time->tv_nsec >= 0 && time->tv_nsec < FADEN_SEC;
}

static bool is_usual(clockid_t clock)
{
    return clock == CLOCK_MONOTONIC || clock == CLOCK_REALTIME;
}

static faden_time from_parts(faden_time seconds, faden_time nanoseconds)
{
    faden_time whole;
    if (__builtin_mul_overflow(seconds, FADEN_SEC, &whole))
        return FADEN_FOREVER;
    return faden__time_add(whole, nanoseconds);
}

static faden_time from_timespec(const struct timespec *time)
{
    return time ? from_parts(time->tv_sec, time->tv_nsec) : FADEN_FOREVER;
}

/* A later change of the wall clock does not move the end of the wait. */
static faden_time until(clockid_t clock, const struct timespec *end)
{
    struct timespec now;
    clock_gettime(clock, &now);
    faden_time left = from_timespec(end) - from_timespec(&now);
    return left > 0 ? left : 0;
}

TIMED(nanosleep);
TIMED(clock_nanosleep);

int nanosleep(const struct timespec *duration, struct timespec *left)
{
    if (!faden__intercepts() || !is_valid(duration))
        return LIBC(nanosleep)(duration, left);
    return (int)faden__as_libc(-clock_nanosleep(CLOCK_MONOTONIC, 0, duration, left));
}

int clock_nanosleep(clockid_t clock, int flags, const struct timespec *time, struct timespec *left)
{
    if (!faden__intercepts() || !is_valid(time) || !is_usual(clock))
        return LIBC(clock_nanosleep)(clock, flags, time, left);

    bool is_absolute = flags & TIMER_ABSTIME;
    faden_time duration = is_absolute ? until(clock, time) : from_timespec(time);
    int error = -faden__posix_sleep(&duration);
    if (error && left && !is_absolute)
        *left = (struct timespec){.tv_sec = (time_t)(duration / FADEN_SEC),
                                  .tv_nsec = (long)(duration % FADEN_SEC)};
    return error;
}

TIMED(ppoll);
TIMED(select);
TIMED(pselect);

/* A signal mask belongs to the whole thread, so a call that sets one blocks. */
static bool can_park(const struct timespec *timeout, const sigset_t *mask)
{
    return faden__intercepts() && !mask && (!timeout || is_valid(timeout));
}

int ppoll(struct pollfd *fds, nfds_t count, const struct timespec *timeout, const sigset_t *mask)
{
    if (!can_park(timeout, mask))
        return LIBC(ppoll)(fds, count, timeout, mask);
    return (int)faden__as_libc(faden__posix_poll(fds, count, from_timespec(timeout)));
}

/* Past FD_SETSIZE there is no telling how large the sets really are. */
int select(int count, fd_set *readable, fd_set *writable, fd_set *unusual, struct timeval *timeout)
{
    if (!faden__intercepts() || (unsigned)count > FD_SETSIZE ||
        (timeout && (timeout->tv_sec < 0 || timeout->tv_usec < 0)))
        return LIBC(select)(count, readable, writable, unusual, timeout);

    faden_time left =
        timeout ? from_parts(timeout->tv_sec, timeout->tv_usec * FADEN_US) : FADEN_FOREVER;
    int result = faden__posix_select(count, readable, writable, unusual, &left);
    if (timeout)
        *timeout = (struct timeval){.tv_sec = (time_t)(left / FADEN_SEC),
                                    .tv_usec = (suseconds_t)(left % FADEN_SEC / FADEN_US)};
    return (int)faden__as_libc(result);
}

int pselect(int count, fd_set *readable, fd_set *writable, fd_set *unusual,
            const struct timespec *timeout, const sigset_t *mask)
{
    if (!can_park(timeout, mask) || (unsigned)count > FD_SETSIZE)
        return LIBC(pselect)(count, readable, writable, unusual, timeout, mask);
    faden_time left = from_timespec(timeout);
    return (int)faden__as_libc(faden__posix_select(count, readable, writable, unusual, &left));
}

#ifdef __GLIBC__
/* What code that was built with _FORTIFY_SOURCE calls. Both names have the same check. */
#ifdef FADEN__WIDE_TIME
#define PPOLL_CHECKED __ppoll64_chk
#else
#define PPOLL_CHECKED __ppoll_chk
#endif

_Noreturn void __chk_fail(void);
int PPOLL_CHECKED(struct pollfd *fds, nfds_t count, const struct timespec *timeout,
                  const sigset_t *mask, size_t room);

int PPOLL_CHECKED(struct pollfd *fds, nfds_t count, const struct timespec *timeout,
                  const sigset_t *mask, size_t room)
{
    if (count > room / sizeof *fds)
        __chk_fail();
    return ppoll(fds, count, timeout, mask);
}
#endif

/* Control data can hold times. Only glibc has a second name for these two. */
#ifdef __GLIBC__
TIMED(recvmsg);
TIMED(sendmsg);
#else
STANDS_IN_FOR(recvmsg);
STANDS_IN_FOR(sendmsg);
#endif

ssize_t recvmsg(int fd, struct msghdr *message, int flags)
{
    if (!faden__intercepts() || !message)
        return LIBC(recvmsg)(fd, message, flags);
    return faden__as_libc(faden__posix_receive(fd, message, flags));
}

ssize_t sendmsg(int fd, const struct msghdr *message, int flags)
{
    if (!faden__intercepts() || !message)
        return LIBC(sendmsg)(fd, message, flags);
    return faden__as_libc(faden__posix_send(fd, message, flags));
}

TIMED(pthread_mutex_timedlock);
TIMED(pthread_cond_timedwait, .version = FADEN__COND_VERSION);
TIMED(sem_timedwait);
TIMED(pthread_rwlock_timedrdlock);
TIMED(pthread_rwlock_timedwrlock);

/* libc looks at the time only if it has to wait. */
static int lock_by(pthread_mutex_t *mutex, clockid_t clock, const struct timespec *end)
{
    int error = faden__posix_lock(mutex, is_valid(end) ? until(clock, end) : 0);
    return error == ETIMEDOUT && (end->tv_nsec < 0 || end->tv_nsec >= FADEN_SEC) ? EINVAL : error;
}

int pthread_mutex_timedlock(pthread_mutex_t *mutex, const struct timespec *end)
{
    if (!faden__caller())
        return LIBC(pthread_mutex_timedlock)(mutex, end);
    return lock_by(mutex, CLOCK_REALTIME, end);
}

int pthread_cond_timedwait(pthread_cond_t *cond, pthread_mutex_t *mutex, const struct timespec *end)
{
    if (!is_valid(end) || !faden__cond_parks(cond, mutex))
        return LIBC(pthread_cond_timedwait)(cond, mutex, end);
    return faden__posix_cond_wait(cond, mutex, until(faden__clock_of(cond), end));
}

int sem_timedwait(sem_t *sem, const struct timespec *end)
{
    if (!faden__intercepts() || !is_valid(end))
        return LIBC(sem_timedwait)(sem, end);
    return (int)faden__as_libc(faden__posix_sem_wait(sem, until(CLOCK_REALTIME, end)));
}

int pthread_rwlock_timedrdlock(pthread_rwlock_t *lock, const struct timespec *end)
{
    return faden__pin_unless(LIBC(pthread_rwlock_timedrdlock)(lock, end));
}

int pthread_rwlock_timedwrlock(pthread_rwlock_t *lock, const struct timespec *end)
{
    return faden__pin_unless(LIBC(pthread_rwlock_timedwrlock)(lock, end));
}

#if __has_include(<threads.h>)
#include <threads.h>

TIMED(mtx_timedlock);

int mtx_timedlock(mtx_t *mutex, const struct timespec *end)
{
    return faden__pin_unless(LIBC(mtx_timedlock)(mutex, end));
}
#endif

#ifdef HAVE_PTHREAD_COND_CLOCKWAIT
/* The same, with a choice of clock. They all came with glibc 2.30, and C++ uses them. */
TIMED(pthread_mutex_clocklock);
TIMED(pthread_cond_clockwait);
TIMED(sem_clockwait);
TIMED(pthread_rwlock_clockrdlock);
TIMED(pthread_rwlock_clockwrlock);

int pthread_mutex_clocklock(pthread_mutex_t *mutex, clockid_t clock, const struct timespec *end)
{
    if (!faden__caller() || !is_usual(clock))
        return LIBC(pthread_mutex_clocklock)(mutex, clock, end);
    return lock_by(mutex, clock, end);
}

int pthread_cond_clockwait(pthread_cond_t *cond, pthread_mutex_t *mutex, clockid_t clock,
                           const struct timespec *end)
{
    if (!is_valid(end) || !is_usual(clock) || !faden__cond_parks(cond, mutex))
        return LIBC(pthread_cond_clockwait)(cond, mutex, clock, end);
    return faden__posix_cond_wait(cond, mutex, until(clock, end));
}

int sem_clockwait(sem_t *sem, clockid_t clock, const struct timespec *end)
{
    if (!faden__intercepts() || !is_valid(end) || !is_usual(clock))
        return LIBC(sem_clockwait)(sem, clock, end);
    return (int)faden__as_libc(faden__posix_sem_wait(sem, until(clock, end)));
}

int pthread_rwlock_clockrdlock(pthread_rwlock_t *lock, clockid_t clock, const struct timespec *end)
{
    return faden__pin_unless(LIBC(pthread_rwlock_clockrdlock)(lock, clock, end));
}

int pthread_rwlock_clockwrlock(pthread_rwlock_t *lock, clockid_t clock, const struct timespec *end)
{
    return faden__pin_unless(LIBC(pthread_rwlock_clockwrlock)(lock, clock, end));
}
#endif
