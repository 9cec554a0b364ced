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

/* Write a description of every fiber to fd.
 *
 * Each has its name, worker and state, what it waits for and for how long, its deadline, parent,
 * stack use and backtrace. The workers go on meanwhile, and any of them may be stuck. A fiber that
 * was spawned onto another worker appears once that worker has taken it in. A fiber dumps its own
 * runtime, and parks until the text is written, even if it is cancelled or out of time. A plain
 * thread dumps every runtime of the process, and blocks. Not for signal handlers: that is what the
 * config's dump_signal is for.
 *
 * Returns 0, -ENOMEM, -EAGAIN if no thread can be started, or the error of a write. */
int faden_dump(int fd);

/* How to search. Zero means the default, in every field. */
typedef struct faden_search_options {
    const faden_config *config; /* for each run, on one worker; its seed is the first to try; 1 */
    uint64_t *failed_seed;      /* receives the seed under which the test fails, or 0 */
    uint64_t seeds;             /* how many to try; 1000 */
    faden_time time_limit;      /* a run that takes this much real time has failed; 10 s */
    bool real_clock;            /* and not the virtual one */
    faden__word faden__reserved[8];
} faden_search_options;

/* Run test(arg) as the main fiber under many seeds, and print the first under which it fails.
 *
 * A test fails by returning anything but 0, by running out of time, or by ending its process: an
 * assertion, a crash, a deadlock, a sanitizer's report. Each run is a child process, so what it
 * changes in memory is lost; call this before the program starts threads. If $FADEN_SEED is set,
 * only that seed is run, with no time limit and in this process, where a debugger can see it.
 * options may be NULL.
 *
 * Returns 0 if the test passes every time. If it fails, returns its result, or -ENOTRECOVERABLE if
 * it did not return. If it cannot be run, returns what faden_run or fork does, or -EINVAL if
 * $FADEN_SEED is not a decimal number above 0. */
int faden_search_seeds(const faden_search_options *options, faden_fn *test, void *arg);

#ifdef __cplusplus
}
#endif

#endif
