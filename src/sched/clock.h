/* Reading the clock, and sums that saturate. */
#ifndef FADEN_SCHED_CLOCK_H
#define FADEN_SCHED_CLOCK_H

#include <faden/time.h>

#include <time.h>

/* The real monotonic clock, whatever the config says. */
faden_time faden__clock(void);

/* The same as of the kernel's last tick, which is several times cheaper to read. */
faden_time faden__coarse_clock(void);

/* Whether faden_now has reached when. Cheaper than reading it, while when is far off. */
bool faden__has_passed(faden_time when);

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

/* The time that is duration from now. */
static inline faden_time faden__after(faden_time duration)
{
    return duration == FADEN_FOREVER ? FADEN_FOREVER : faden__time_add(faden_now(), duration);
}

/* A duration as the kernel takes it, cut to a day so that any time_t holds it. */
static inline struct timespec faden__timespec(faden_time duration)
{
    duration = duration < 0 ? 0 : faden__earlier(duration, 86400 * FADEN_SEC);
    return (struct timespec){.tv_sec = (time_t)(duration / FADEN_SEC),
                             .tv_nsec = (long)(duration % FADEN_SEC)};
}

#endif
