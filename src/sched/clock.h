/* The clock that fibers see, which is the real one or the virtual one. */
#ifndef FADEN_SCHED_CLOCK_H
#define FADEN_SCHED_CLOCK_H

#include "base/clock.h"

/* Whether faden_now has reached when. Cheaper than reading it, while when is far off. */
bool faden__has_passed(faden_time when);

/* The time that is duration from now. */
static inline faden_time faden__after(faden_time duration)
{
    return duration == FADEN_FOREVER ? FADEN_FOREVER : faden__time_add(faden_now(), duration);
}

#endif
