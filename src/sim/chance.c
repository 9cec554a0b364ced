/* What differs from one real run to the next, and what a simulation takes from its seed instead. */
#include "base/clock.h"
#include "base/result.h"
#include "sched/report.h"

#include <faden/error.h>
#include <faden/random.h>

#include <sys/random.h>

int faden_random(void *buf, size_t size)
{
    FADEN__KEEP_ERRNO;
    for (size_t done = 0; done < size;) {
        ssize_t count = getrandom((char *)buf + done, size - done, 0);
        if (count >= 0)
            done += (size_t)count;
        else if (errno != EINTR)
            return -errno;
    }
    return 0;
}

uint64_t faden_random_below(uint64_t bound)
{
    if (bound == 0)
        return 0;
    /* The numbers below this would make the low results more likely than the others. */
    const uint64_t surplus = -bound % bound;
    uint64_t bits;
    do {
        int error = faden_random(&bits, sizeof bits);
        if (error)
            faden__die("the kernel gives no random numbers: %s", faden_strerror(error));
    } while (bits < surplus);
    return bits % bound;
}

faden_time faden_wall_clock(void)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME_COARSE, &now);
    return now.tv_sec * FADEN_SEC + now.tv_nsec;
}
