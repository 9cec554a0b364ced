/* What the tests of the scheduler, and of the layers just above it, have in common. */
#ifndef TESTS_SCHED_SUPPORT_H
#define TESTS_SCHED_SUPPORT_H

#include "harness.h"

#include <faden.h>

#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define COUNT_OF(array) (sizeof(array) / sizeof(array)[0])
#define KIB ((size_t)1024)
#define MIB (1024 * KIB)
#define HOUR (3600 * FADEN_SEC)

/* Longer than anything should take, even on a loaded machine. */
#define PATIENCE (30 * FADEN_SEC)

/* m68k would align an atomic to two bytes. */
typedef atomic_int shared_int __attribute__((aligned(4)));

#if defined __SANITIZE_THREAD__
#define UNDER_TSAN true
#elif defined __has_feature
#define UNDER_TSAN __has_feature(thread_sanitizer)
#else
#define UNDER_TSAN false
#endif

/* Emulators and sanitizers are slow, and their own memory drowns the program's. */
static inline bool is_instrumented(void)
{
    return test_is_emulated() || test_is_sanitized();
}

static inline int scaled(int count)
{
    return is_instrumented() ? (count + 9) / 10 : count;
}

/* A generator whose sequence depends only on its first state, on every CPU. */
static inline unsigned random_below(uint64_t *state, unsigned bound)
{
    *state = *state * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
    return (unsigned)(((*state >> 32) * bound) >> 32);
}

static inline faden_time read_clock(clockid_t clock)
{
    struct timespec now;
    REQUIRE(clock_gettime(clock, &now) == 0);
    return now.tv_sec * FADEN_SEC + now.tv_nsec;
}

/* Hold the thread, as a computation would. */
static inline void block_for(faden_time duration)
{
    struct timespec rest = {(time_t)(duration / FADEN_SEC), (long)(duration % FADEN_SEC)};
    while (nanosleep(&rest, &rest) < 0)
        continue;
}

static inline int wait_for_group(void *group)
{
    return faden_group_wait(group);
}

/* The number after label in a file of /proc. */
static inline size_t proc_figure(const char *path, const char *label)
{
    FILE *status = fopen(path, "re");
    char line[256];
    size_t value = 0;

    REQUIRE(status);
    while (fgets(line, sizeof line, status))
        if (strncmp(line, label, strlen(label)) == 0)
            value = strtoul(line + strlen(label), NULL, 10);
    (void)fclose(status);
    return value;
}

static inline size_t process_status(const char *label)
{
    return proc_figure("/proc/self/status", label);
}

static inline size_t resident_bytes(void)
{
    return process_status("VmRSS:") * KIB;
}

/* Bodies of fibers. */

static inline int do_nothing(void *unused)
{
    (void)unused;
    return 0;
}

static inline int return_int(void *value)
{
    return *(const int *)value;
}

static inline int count_one(void *counter)
{
    ++*(shared_int *)counter;
    return 0;
}

/* Sleep until cancelled, and then add one to the counter, if there is one. */
static inline int await_cancel(void *counter)
{
    const int result = faden_sleep(FADEN_FOREVER);
    if (counter)
        count_one(counter);
    return result;
}

static inline int yield_until_cancelled(void *unused)
{
    (void)unused;
    while (faden_yield() == 0)
        continue;
    return 0;
}

static inline int report_worker(void *unused)
{
    (void)unused;
    return faden_worker_index();
}

static inline int receive_int(void *chan)
{
    int item;
    const int result = faden_chan_recv(chan, &item);
    return result < 0 ? result : item;
}

/* Calls that must not fail. */

static inline faden_fiber *spawn(faden_fn *fn, void *arg)
{
    faden_fiber *fiber;
    REQUIRE(faden_spawn(&fiber, fn, arg) == 0);
    return fiber;
}

/* Counting up deals fibers out to however many workers there are. */
static inline faden_spawn_options on_worker(int turn)
{
    return (faden_spawn_options){.worker = FADEN_WORKER(turn % faden_worker_count())};
}

static inline faden_fiber *spawn_on(int turn, faden_fn *fn, void *arg)
{
    const faden_spawn_options options = on_worker(turn);
    faden_fiber *fiber;
    REQUIRE(faden_spawn_with(&fiber, &options, fn, arg) == 0);
    return fiber;
}

static inline void spawn_in(faden_group *group, int turn, faden_fn *fn, void *arg)
{
    const faden_spawn_options options = on_worker(turn);
    REQUIRE(faden_group_spawn(group, &options, fn, arg) == 0);
}

static inline faden_fiber *spawn_stealable(faden_fn *fn, void *arg)
{
    const faden_spawn_options options = {.worker = FADEN_STEALABLE};
    faden_fiber *fiber;
    REQUIRE(faden_spawn_with(&fiber, &options, fn, arg) == 0);
    return fiber;
}

static inline void spawn_stealable_in(faden_group *group, faden_fn *fn, void *arg)
{
    const faden_spawn_options options = {.worker = FADEN_STEALABLE};
    REQUIRE(faden_group_spawn(group, &options, fn, arg) == 0);
}

static inline faden_chan *int_channel(size_t capacity)
{
    faden_chan *chan;
    REQUIRE(faden_chan_new(&chan, sizeof(int), capacity) == 0);
    return chan;
}

static inline int send_int(faden_chan *chan, int item)
{
    return faden_chan_send(chan, &item);
}

static inline int cancel_and_join(faden_fiber *fiber)
{
    faden_cancel(fiber);
    return faden_join(fiber);
}

/* Return once the fibers spawned so far have run to their first wait. Queues are first in, first
 * out, so a later fiber on each worker proves it. One round more allows for a forced yield. */
static inline void let_others_park(void)
{
    for (int turn = 0; turn < 3 * faden_worker_count(); turn++)
        faden_join(spawn_on(turn, do_nothing, NULL));
}

/* A plain thread with the body of a fiber. */
struct thread {
    pthread_t id;
    faden_fn *fn;
    void *arg;
    int result;
};

static inline void *thread_main(void *arg)
{
    struct thread *thread = arg;
    thread->result = thread->fn(thread->arg);
    return NULL;
}

static inline void start_thread(struct thread *thread, faden_fn *fn, void *arg)
{
    *thread = (struct thread){.fn = fn, .arg = arg};
    REQUIRE(pthread_create(&thread->id, NULL, thread_main, thread) == 0);
}

/* This holds the calling worker, so the thread must need nothing more from it. */
static inline int join_thread(struct thread *thread)
{
    REQUIRE(pthread_join(thread->id, NULL) == 0);
    return thread->result;
}

/* A runtime in a child process, and what became of it. */
struct child {
    faden_config config;
    faden_fn *fn;
    int status;
    char output[8192];
};

static inline struct child **current_child(void)
{
    static struct child *child;
    return &child;
}

static inline void child_main(void)
{
    const struct child *child = *current_child();
    CHECK_EQ(faden_run(&child->config, child->fn, NULL), 0);
}

static inline void run_child(struct child *child)
{
    *current_child() = child;
    child->status = test_in_child(child_main, child->output, sizeof child->output);
    *current_child() = NULL;
}

static inline bool died_of(int status, int signal_number)
{
    return WIFSIGNALED(status) && WTERMSIG(status) == signal_number;
}

/* Run fn in a child process, which must pass its checks and print nothing. */
static inline void check_in_child(void (*fn)(void))
{
    char output[4096];
    CHECK_EQ(test_in_child(fn, output, sizeof output), 0);
    CHECK_STR(output, "");
}

#endif
