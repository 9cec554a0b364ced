#include "base/clock.h"

static faden_time read_clock(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return now.tv_sec * FADEN_SEC + now.tv_nsec;
}

faden_time faden__clock(void)
{
    return read_clock(CLOCK_MONOTONIC);
}

faden_time faden__coarse_clock(void)
{
    return read_clock(CLOCK_MONOTONIC_COARSE);
}
