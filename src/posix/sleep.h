/* Waits for time to pass, and for things that have no event. */
#ifndef FADEN_POSIX_SLEEP_H
#define FADEN_POSIX_SLEEP_H

#include <faden/time.h>

#include <semaphore.h>

/* Sleep for *duration, which becomes the time that is left. Returns 0 or -ECONNABORTED. */
int faden__posix_sleep(faden_time *duration);

/* As sem_timedwait. Returns 0 or a negative errno. */
int faden__posix_sem_wait(sem_t *sem, faden_time timeout);

#endif
