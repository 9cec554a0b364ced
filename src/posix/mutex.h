/* pthread mutexes and conditions among fibers. As in pthreads, errors here are positive. */
#ifndef FADEN_POSIX_MUTEX_H
#define FADEN_POSIX_MUTEX_H

#include <faden/time.h>

#include <pthread.h>

/* Lock mutex for the calling fiber. Returns 0 or an error of pthread_mutex_timedlock. */
int faden__posix_lock(pthread_mutex_t *mutex, faden_time timeout);

/* Whether a wait for cond is to park. If not, the caller must go on to libc's wait at once. */
bool faden__cond_parks(const pthread_cond_t *cond, const pthread_mutex_t *mutex);

/* Returns 0 or an error of pthread_cond_timedwait. */
int faden__posix_cond_wait(pthread_cond_t *cond, pthread_mutex_t *mutex, faden_time timeout);

#endif
