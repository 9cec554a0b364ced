/* The stand-ins for sleeping, and for the waits that are made of sleeps: nothing tells a worker
 * when a thread ends, or when another process posts a semaphore. */
#include "posix/libc.h"

#include "posix/sleep.h"

#include "base/clock.h"
#include "base/result.h"
#include "posix/block.h"
#include "posix/interrupt.h"
#include "posix/wait.h"

#include <unistd.h>

STANDS_IN_FOR(sleep);
STANDS_IN_FOR(usleep);
STANDS_IN_FOR(pthread_join);
STANDS_IN_FOR(pthread_tryjoin_np); /* only called: a sanitizer must not see the join twice */
STANDS_IN_FOR(sem_wait, .version = "GLIBC_2.1");

int faden__posix_sleep(faden_time *duration)
{
    faden_time end = faden__time_add(faden_now(), *duration);
    int result;
    do {
        result = faden_sleep(*duration);
        *duration = end - faden__earlier(faden_now(), end);
    } while (result && !faden_status());
    return result ? faden__give_up() : 0;
}

/* What is left is rounded up, so that 0 always means a whole sleep. */
unsigned sleep(unsigned seconds)
{
    if (!faden__intercepts())
        return LIBC(sleep)(seconds);
    faden_time left = seconds * FADEN_SEC;
    faden__as_libc(faden__posix_sleep(&left));
    return (unsigned)((left + FADEN_SEC - 1) / FADEN_SEC);
}

int usleep(useconds_t microseconds)
{
    if (!faden__intercepts())
        return LIBC(usleep)(microseconds);
    return (int)faden__as_libc(faden__posix_sleep(&(faden_time){microseconds * FADEN_US}));
}

int pthread_join(pthread_t thread, void **result)
{
    if (!faden__intercepts() || pthread_equal(thread, pthread_self()))
        return LIBC(pthread_join)(thread, result);

    FADEN__WITHOUT_LIMITS;
    int error;
    for (faden_time pause = 0; (error = LIBC(pthread_tryjoin_np)(thread, result)) == EBUSY;)
        faden__pause_to_retry(&pause);
    return error;
}

int faden__posix_sem_wait(sem_t *sem, faden_time timeout)
{
    FADEN__KEEP_ERRNO;
    FADEN__WITHOUT_LIMITS;
    FADEN_TIMEOUT(timeout);
    for (faden_time pause = 0; sem_trywait(sem);) {
        if (errno != EAGAIN)
            return -errno;
        if (faden_status())
            return -ETIMEDOUT;
        faden__pause_to_retry(&pause);
    }
    return 0;
}

int sem_wait(sem_t *sem)
{
    if (!faden__intercepts())
        return LIBC(sem_wait)(sem);
    return (int)faden__as_libc(faden__posix_sem_wait(sem, FADEN_FOREVER));
}
