/* Waiting for something that announces itself by no event, and so has to be tried again. */
#ifndef FADEN_SCHED_BACK_OFF_H
#define FADEN_SCHED_BACK_OFF_H

#include "base/clock.h"

/* Sleep before the next try: briefly at first, then twice as long each time, up to longest.
 * *pause starts at zero. Returns what faden_sleep does. */
static inline int faden__back_off(faden_time *pause, faden_time longest)
{
    *pause = faden__earlier(*pause ? 2 * *pause : longest / 128, longest);
    return faden_sleep(*pause);
}

#endif
