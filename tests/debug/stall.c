#include "debug/frames.h"
#include "harness.h"
#include "port.h"

#include <faden.h>

#include <dirent.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#define THRESHOLD (100 * FADEN_MS)

static char text[1 << 16];
static int log_fd;

static bool has_logged(const char *part)
{
    ssize_t length = pread(log_fd, text, sizeof text - 1, 0);
    text[length < 0 ? 0 : length] = '\0';
    return strstr(text, part);
}

/* Run fn with the stall report on, and leave in text what that printed. */
static void run_watched(faden_time threshold, faden_fn *fn)
{
    int saved = dup(STDERR_FILENO);
    log_fd = memfd_create("log", 0);
    dup2(log_fd, STDERR_FILENO);
    int result = faden_run(&(faden_config){.stall_threshold = threshold}, fn, NULL);
    dup2(saved, STDERR_FILENO);
    has_logged("");
    close(saved);
    close(log_fd);
    CHECK_EQ(result, 0);
}

/* ThreadSanitizer puts a signal off, and by then the stack has changed. */
static void check_frame(const char *function)
{
    if (!test_is_sanitized())
        CHECK_CONTAINS(text, function);
}

static pthread_mutex_t contested = PTHREAD_MUTEX_INITIALIZER;
static atomic_int reported;

/* Holds the lock until there is a report, and for long enough after it to see a second. */
static void *referee(void *locked)
{
    pthread_mutex_lock(&contested);
    faden_sem_post(locked, 1);
    while (!has_logged("\"culprit\""))
        usleep(1000);
    usleep(3 * THRESHOLD / FADEN_US);
    atomic_store(&reported, true);
    pthread_mutex_unlock(&contested);
    return NULL;
}

static int with_referee(faden_fn *culprit)
{
    faden_sem locked = {0};
    faden_fiber *fiber;
    pthread_t thread;
    atomic_store(&reported, false);
    REQUIRE(pthread_create(&thread, NULL, referee, &locked) == 0);
    faden_sem_wait(&locked);
    REQUIRE(faden_spawn_with(&fiber, &(faden_spawn_options){.name = "culprit"}, culprit, NULL) ==
            0);
    int result = faden_join(fiber);
    pthread_join(thread, NULL);
    return result;
}

OWN_FRAME static void crunch(void)
{
    while (!atomic_load(&reported))
        continue;
}

static int compute(void *unused)
{
    (void)unused;
    crunch();
    return 0;
}

static int run_compute(void *unused)
{
    (void)unused;
    return with_referee(compute);
}

TEST(a_fiber_that_computes_is_named_once)
{
    NEEDS_BACKTRACES();
    const char *line = "faden: stall: fiber 2 \"culprit\" has held worker 0 for ";
    run_watched(THRESHOLD, run_compute);
    const char *report = strstr(text, line);
    REQUIRE(report);
    CHECK(!strstr(report + 1, line));
    check_frame(" crunch");
}

OWN_FRAME static void take_the_lock(void)
{
    pthread_mutex_lock(&contested);
    pthread_mutex_unlock(&contested);
    KEEP_FRAME();
}

OWN_FRAME static int lock(void *unused)
{
    (void)unused;
    take_the_lock();
    KEEP_FRAME();
    return 0;
}

static int run_lock(void *unused)
{
    (void)unused;
    return with_referee(lock);
}

TEST(a_fiber_that_is_stuck_in_a_pthread_lock_is_named)
{
    NEEDS_BACKTRACES();
    run_watched(THRESHOLD, run_lock);
    CHECK_CONTAINS(text, "\"culprit\" has held worker 0");
#ifndef __m68k__ /* its C library has no unwind tables, which hides the direct caller */
    check_frame(" take_the_lock");
#endif
    check_frame(" faden__fiber_main");
}

OWN_FRAME static int sleep_in_the_kernel(void *unused)
{
    (void)unused;
    int result = usleep(6 * THRESHOLD / FADEN_US);
    KEEP_FRAME();
    return result;
}

TEST(a_report_does_not_cut_a_blocking_call_short)
{
    NEEDS_BACKTRACES();
    if (test_is_emulated())
        SKIP("the kernel knows only the emulator's registers");
    run_watched(THRESHOLD, sleep_in_the_kernel);
    CHECK_CONTAINS(text, "\"main\" has held worker 0");
    CHECK_CONTAINS(text, "nanosleep");
}

static int idle_then_yield(void *unused)
{
    (void)unused;
    faden_sleep(1200 * FADEN_MS);
    for (faden_time end = faden_now() + 1200 * FADEN_MS; faden_now() < end;)
        faden_yield();
    return 0;
}

TEST(a_worker_that_is_idle_or_busy_with_yields_is_not_stalled)
{
    run_watched(FADEN_SEC, idle_then_yield);
    CHECK_STR(text, "");
}

static int count_threads(void *unused)
{
    int count = 0;
    DIR *tasks = opendir("/proc/self/task");
    (void)unused;
    REQUIRE(tasks);
    while (readdir(tasks))
        count++;
    closedir(tasks);
    return count;
}

static void count_with_and_without_a_monitor(void)
{
    int before = count_threads(NULL);
    CHECK_EQ(faden_run(NULL, count_threads, NULL), before);
    CHECK(faden_run(&(faden_config){.stall_threshold = FADEN_FOREVER}, count_threads, NULL) >
          before);
}

TEST(there_is_no_thread_unless_one_is_asked_for)
{
    CHECK_EQ(test_in_child(count_with_and_without_a_monitor, text, sizeof text), 0);
}

static int wait_for_ever(void *unused)
{
    faden_sem never = {0};
    (void)unused;
    return faden_sem_wait(&never);
}

static void deadlock_while_watched(void)
{
    faden_run(&(faden_config){.stall_threshold = FADEN_SEC, .dump_signal = SIGUSR1}, wait_for_ever,
              NULL);
}

TEST(the_monitor_does_not_hide_a_deadlock)
{
    if (test_is_sanitized() || test_is_emulated())
        SKIP("the tool has threads of its own");
    CHECK(WIFSIGNALED(test_in_child(deadlock_while_watched, text, sizeof text)));
    CHECK_CONTAINS(text, "deadlock");
}
