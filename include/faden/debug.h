/* Looking inside a running program, and finding the schedule that breaks a test.
 *
 * See also the fields dump_signal, stall_threshold, virtual_clock and seed of faden_config. */
#ifndef FADEN_DEBUG_H
#define FADEN_DEBUG_H

#include <faden/fiber.h>

#ifdef __cplusplus
extern "C" {
#endif

/* What one worker holds now, and totals of what it has done. The totals count from the start of
 * faden_run. On a 32-bit CPU they wrap to zero at 2^32, which a monitoring system takes for a
 * restart. */
typedef struct faden_counters {
    uint64_t fibers;        /* alive now, including stealable ones that no worker has taken yet */
    uint64_t stack_bytes;   /* address space of its stacks now, whether in use or cached */
    faden_time queue_delay; /* how long a ready fiber had to wait to run, when last measured */
    uint64_t spawned;       /* total: fibers that were started on it */
    uint64_t switches;      /* total: switches between fibers */
    uint64_t polls;         /* total: times that it checked its timers and I/O */
    uint64_t ring_entries;  /* total: io_uring requests; 0 on epoll */
    uint64_t ring_enters;   /* total: system calls that submitted them or collected their results */
    faden__word faden__reserved[16];
} faden_counters;

/* Read the counters of one worker of the calling fiber's runtime.
 *
 * worker is a number below faden_worker_count. The call needs no help from that worker, so it works
 * even if the worker is stuck. If it is running, the figures may be from slightly different
 * moments. Does not park.
 *
 * Returns 0, -EINVAL if there is no such worker, or -EPERM outside a fiber. */
int faden_worker_counters(int worker, faden_counters *counters);

/* Write a description of every fiber to fd.
 *
 * For each fiber it gives the name, worker and state, what it waits for and for how long, its
 * deadline, its parent, its stack use and a backtrace. The workers go on meanwhile, and the dump
 * works even if they are stuck. A fiber that is just being handed to a worker may be left out.
 *
 * Called from a fiber, it dumps that fiber's runtime. It parks until the text is written, even if
 * the fiber is cancelled or out of time. Called from a plain thread, it dumps every runtime of the
 * process, and blocks. Do not call it in a signal handler; set the config's dump_signal instead.
 *
 * Returns 0, -ENOMEM, -EAGAIN if no thread can be started, or the error of a write. */
int faden_dump(int fd);

/* How to search. Zero means the default, in every field. */
typedef struct faden_search_options {
    /* The config of each run, which must have one worker. Its seed is the first to try.
     * Default: the default config, starting with seed 1. */
    const faden_config *config;

    /* Where to store the seed under which the test fails. 0 is stored if it never fails.
     * Default: nowhere. */
    uint64_t *failed_seed;

    /* How many seeds to try. Default: 1000. */
    uint64_t seeds;

    /* A run that takes this much real time has failed. Default: 10 seconds. */
    faden_time time_limit;

    /* If set, the runs use the real clock. Default: the virtual clock. */
    bool real_clock;

    faden__word faden__reserved[8];
} faden_search_options;

/* Run test(arg) as the main fiber under many seeds, and print the first under which it fails.
 *
 * A test fails if it returns anything but 0, exceeds time_limit, or ends its process. A failed
 * assertion, a crash, a deadlock and a sanitizer's report all end the process. options may be NULL.
 *
 * Each run is a child process, so what it changes in memory is lost. Call this before the program
 * starts threads.
 *
 * If $FADEN_SEED is set, only that seed is run. That run has no time limit and takes place in this
 * process, where a debugger can see it.
 *
 * Returns 0 if the test passes every time. If it fails, returns its result, or -ENOTRECOVERABLE if
 * it did not return. If it cannot be run, returns what faden_run or fork does, or -EINVAL if
 * $FADEN_SEED is not a decimal number above 0. */
int faden_search_seeds(const faden_search_options *options, faden_fn *test, void *arg);

#ifdef __cplusplus
}
#endif

#endif
