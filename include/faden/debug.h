/* Looking inside a running program, and finding the schedule that breaks a test.
 *
 * The config's dump_signal, stall_threshold, virtual_clock and seed belong here too. */
#ifndef FADEN_DEBUG_H
#define FADEN_DEBUG_H

#include <faden/fiber.h>

#ifdef __cplusplus
extern "C" {
#endif

/* What one worker has done, and holds. The totals count from the start of faden_run. On a 32-bit
 * CPU they wrap to zero at 2^32, which a monitoring system takes for a restart. */
typedef struct faden_counters {
    uint64_t fibers;        /* alive now */
    uint64_t stack_bytes;   /* address space, now, of the stacks that it has lent out or cached */
    faden_time queue_delay; /* how long a ready fiber waited to run, at the last sample */
    uint64_t spawned;       /* total of fibers started on it */
    uint64_t switches;      /* total */
    uint64_t polls;         /* total of visits to its timers and I/O */
    uint64_t ring_entries;  /* total of io_uring requests; 0 on epoll */
    uint64_t ring_enters;   /* total of the system calls that submitted or reaped them */
    faden__word faden__reserved[16];
} faden_counters;

/* Read the counters of one worker of the calling fiber's runtime.
 *
 * worker is a number below faden_worker_count. That worker is not disturbed, and may be stuck, so
 * the figures are not all of one instant. Does not park.
 *
 * Returns 0, -EINVAL if there is no such worker, or -EPERM outside a fiber. */
int faden_worker_counters(int worker, faden_counters *counters);

#ifdef __cplusplus
}
#endif

#endif
