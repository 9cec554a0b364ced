/* Mutexes, conditions and semaphores that park the fiber and leave its worker running.
 *
 * Each is ready for use when zeroed, and needs no destroying. Its memory may be freed once every
 * call on it has returned. Waiters are served in the order in which they came.
 *
 * Every call works across workers and runtimes. It also works on a plain thread, which blocks where
 * a fiber would park. None may be used in a signal handler. */
#ifndef FADEN_SYNC_H
#define FADEN_SYNC_H

#include <faden/base.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct faden_mutex {
    faden__word faden__first; /* lets C++ zero the struct with {0} */
    faden__word faden__private[5];
} faden_mutex;

typedef struct faden_cond {
    faden__word faden__first;
    faden__word faden__private[5];
} faden_cond;

/* A count of permits, which starts at zero. */
typedef struct faden_sem {
    faden__word faden__first;
    faden__word faden__private[5];
} faden_sem;

/* Take a mutex.
 *
 * Parks while somebody else holds it. It cannot fail, and ignores cancellation and deadlines. For a
 * wait that can time out, use a semaphore. Taking a mutex that you hold aborts the program. */
void faden_mutex_lock(faden_mutex *mutex);

/* Take a mutex without parking.
 *
 * Returns 0, or -EAGAIN if anybody holds it, the caller included. */
int faden_mutex_try_lock(faden_mutex *mutex);

/* Release a mutex.
 *
 * It goes straight to whoever has waited longest. Does not park. If the caller does not hold the
 * mutex, it aborts the program. */
void faden_mutex_unlock(faden_mutex *mutex);

/* Release mutex, park until cond is signalled, and take mutex again.
 *
 * It returns holding mutex, whatever its result. A waiter that was woken by faden_cond_signal
 * returns 0 even if it is cancelled before it runs, so no signal is lost.
 *
 * Returns 0, -ECANCELED or -ETIMEDOUT. */
int faden_cond_wait(faden_cond *cond, faden_mutex *mutex);

/* Wake whoever has waited longest on a condition, if anybody waits. */
void faden_cond_signal(faden_cond *cond);

/* Wake every waiter of a condition. */
void faden_cond_broadcast(faden_cond *cond);

/* Take one permit from a semaphore.
 *
 * Parks while there is none.
 *
 * Returns 0, or -ECANCELED or -ETIMEDOUT with no permit taken. */
int faden_sem_wait(faden_sem *sem);

/* Take one permit without parking.
 *
 * Returns 0, or -EAGAIN if there is none. */
int faden_sem_try_wait(faden_sem *sem);

/* Add count permits to a semaphore, and wake as many waiters.
 *
 * Does not park. The number of permits stops at SIZE_MAX. */
void faden_sem_post(faden_sem *sem, size_t count);

#ifdef __cplusplus
}
#endif

#endif
