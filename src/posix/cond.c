/* The stand-ins for pthread conditions. Threads wait in libc's condition, and fibers in a line
 * beside it. A signal wakes one of each, which POSIX allows. */
#include "posix/libc.h"

#include "posix/mutex.h"

#include "base/clock.h"
#include "posix/attributes.h"
#include "posix/block.h"
#include "posix/line.h"

STANDS_IN_FOR(pthread_cond_wait, .version = FADEN__COND_VERSION);
STANDS_IN_FOR(pthread_cond_signal, .version = FADEN__COND_VERSION);
STANDS_IN_FOR(pthread_cond_broadcast, .version = FADEN__COND_VERSION);

/* Another process's signal would not reach a line. And libc's wait unlocks the mutex without a word
 * to us, so those who wait for the mutex are told now. */
bool faden__cond_parks(const pthread_cond_t *cond, const pthread_mutex_t *mutex)
{
    if (faden__intercepts() && !faden__is_shared_by_processes(cond))
        return true;
    if (faden__may_have_line(mutex))
        faden__line_wake_heads(mutex);
    return false;
}

int faden__posix_cond_wait(pthread_cond_t *cond, pthread_mutex_t *mutex, faden_time timeout)
{
    struct faden__place place;
    faden__line_join(&place, cond);
    int error = pthread_mutex_unlock(mutex);
    if (!error)
        faden__line_park(&place, faden__time_add(faden_now(), timeout));
    bool was_signalled = faden__line_leave(&place);
    if (!error)
        error = pthread_mutex_lock(mutex);
    return error || was_signalled ? error : ETIMEDOUT;
}

int pthread_cond_wait(pthread_cond_t *cond, pthread_mutex_t *mutex)
{
    if (!faden__cond_parks(cond, mutex))
        return LIBC(pthread_cond_wait)(cond, mutex);
    return faden__posix_cond_wait(cond, mutex, FADEN_FOREVER);
}

/* libc's goes first, since a fiber that is woken may free the condition. */
int pthread_cond_signal(pthread_cond_t *cond)
{
    int error = LIBC(pthread_cond_signal)(cond);
    if (FADEN__UNLIKELY(faden__may_have_line(cond)))
        faden__line_release(cond, 1);
    return error;
}

int pthread_cond_broadcast(pthread_cond_t *cond)
{
    int error = LIBC(pthread_cond_broadcast)(cond);
    if (FADEN__UNLIKELY(faden__may_have_line(cond)))
        faden__line_release(cond, SIZE_MAX);
    return error;
}
