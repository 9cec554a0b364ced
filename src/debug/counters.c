#include "sched/worker.h"

#include <faden/debug.h>

int faden_worker_counters(int worker, faden_counters *counters)
{
    if (!faden__this_worker)
        return -EPERM;
    const struct faden__runtime *runtime = faden__this_worker->runtime;
    if (worker < 0 || worker >= runtime->count)
        return -EINVAL;

    const struct faden__counters *live = &runtime->workers[worker].counters;
    *counters = (faden_counters){
        .fibers =
            faden__counted(&live->fibers) + faden__counted(&runtime->workers[worker].backlog.size),
        .stack_bytes = atomic_load(&runtime->workers[worker].stacks.held_bytes),
        .queue_delay = (faden_time)faden__counted(&live->queue_delay_us) * FADEN_US,
        .spawned = faden__counted(&live->spawned),
        .switches = faden__counted(&live->switches),
        .polls = faden__counted(&live->polls),
        .ring_entries = faden__counted(&live->ring_entries),
        .ring_enters = faden__counted(&live->ring_enters),
    };
    return 0;
}
