/* The real clock, and sums of times that saturate. */
#ifndef FADEN_BASE_CLOCK_H
#define FADEN_BASE_CLOCK_H

#include <faden/time.h>

#include <time.h>

/* The real monotonic clock, whatever the config says. */
faden_time faden__clock(void);

/* The same as of the kernel's last tick, which is several times cheaper to read. */
faden_time faden__coarse_clock(void);

static inline faden_time faden__time_add(faden_time a, faden_time b)
{
    faden_time sum;
    if (__builtin_add_overflow(a, b, &sum))
        return b > 0 ? FADEN_FOREVER : INT64_MIN;
    return sum;
}

static inline faden_time faden__earlier(faden_time a, faden_time b)
{
    return a < b ? a : b;
}

/* A duration as the kernel takes it, cut to a day so that any time_t holds it. */
static inline struct timespec faden__timespec(faden_time duration)
{
    duration = duration < 0 ? 0 : faden__earlier(duration, 86400 * FADEN_SEC);
    return (struct timespec){.tv_sec = (time_t)(duration / FADEN_SEC),
                             .tv_nsec = (long)(duration % FADEN_SEC)};
}

#endif
