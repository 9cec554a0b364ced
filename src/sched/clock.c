#include "sched/clock.h"

#include "sched/worker.h"

/* The coarse clock trails the fine one by a tick, which is 10 ms at most. */
#define COARSE_MARGIN (100 * FADEN_MS)

static const faden_time *virtual_clock(void)
{
    const struct faden__worker *worker = faden__this_worker;
    return worker && worker->runtime->config.virtual_clock ? &worker->now : NULL;
}

faden_time faden_now(void)
{
    const faden_time *now = virtual_clock();
    return now ? *now : faden__clock();
}

bool faden__has_passed(faden_time when)
{
    if (when == FADEN_FOREVER)
        return false;
    const faden_time *now = virtual_clock();
    if (now)
        return *now >= when;
    return faden__coarse_clock() + COARSE_MARGIN >= when && faden__clock() >= when;
}
