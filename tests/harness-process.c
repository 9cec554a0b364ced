/* The harness's view of the process: its descriptors, its children and its watchdog. */
#include "base/libc.h"
#include "harness.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <malloc.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#ifndef __has_feature
#define __has_feature(feature) 0
#endif

enum {
    DEFAULT_TIMEOUT_SECONDS = 60
};

/* A timer and a signal of its own, since tests use SIGALRM and count threads. */
#define WATCHDOG_SIGNAL (SIGRTMIN + 11)
static timer_t watchdog;

static void report_hang(int signal_number)
{
    static const char message[] = "Bail out! The next test ran out of time.\n";

    (void)signal_number;
    (void)!write(STDOUT_FILENO, message, sizeof message - 1);
    abort();
}

void test_start_watchdog(void)
{
    const char *setting = getenv("TEST_TIMEOUT");
    const struct itimerspec limit = {
        .it_value.tv_sec = setting ? strtol(setting, NULL, 10) : DEFAULT_TIMEOUT_SECONDS,
    };
    const struct sigaction action = {.sa_handler = report_hang, .sa_flags = SA_ONSTACK};
    struct sigevent event = {.sigev_notify = SIGEV_SIGNAL, .sigev_signo = WATCHDOG_SIGNAL};

    if (sigaction(WATCHDOG_SIGNAL, &action, NULL) < 0 ||
        timer_create(CLOCK_MONOTONIC, &event, &watchdog) < 0 ||
        timer_settime(watchdog, 0, &limit, NULL) < 0)
        test_abandon("a watchdog timer", __FILE__, __LINE__);
}

void test_stop_watchdog(void)
{
    timer_delete(watchdog);
}

size_t test_open_descriptors(void)
{
    DIR *directory = opendir("/proc/self/fd");
    size_t count = 0;

    if (!directory)
        test_abandon("a readable /proc/self/fd", __FILE__, __LINE__);
    for (const struct dirent *entry; (entry = readdir(directory));)
        count += entry->d_name[0] != '.';
    closedir(directory);
    return count - 1; /* the directory's own */
}

/* Only exit() writes the counters of `make coverage`, and no child ends that way. */
#ifdef TEST_COVERAGE
#include <gcov.h>

static void save_counters(void)
{
    __gcov_dump();
}

static void save_counters_and_die(int signal_number)
{
    save_counters();
    (void)raise(signal_number);
}

static void save_counters_on_abort(void)
{
    const struct sigaction action = {
        .sa_handler = save_counters_and_die,
        .sa_flags = (int)(SA_ONSTACK | SA_RESETHAND),
    };

    REQUIRE(sigaction(SIGABRT, &action, NULL) == 0);
}
#else
static void save_counters(void)
{
}

static void save_counters_on_abort(void)
{
}
#endif

_Noreturn static void be_the_child(void (*fn)(void), int output)
{
    const struct rlimit no_core_dump = {0, 0};
    const unsigned failed_before = test_failed_checks();

    REQUIRE(setrlimit(RLIMIT_CORE, &no_core_dump) == 0);
    REQUIRE(dup2(output, STDOUT_FILENO) >= 0 && dup2(output, STDERR_FILENO) >= 0);
    close(output);
    test_start_watchdog();
    save_counters_on_abort();
    fn();
    (void)fflush(NULL);
    save_counters();
    _exit(test_failed_checks() == failed_before ? EXIT_SUCCESS : EXIT_FAILURE);
}

/* Reads on after `text` is full, so that the writer never blocks. */
static void read_to_the_end(int fd, char *text, size_t size)
{
    size_t used = 0;
    char surplus[512];

    for (ssize_t got = 1; got > 0;) {
        const bool fits = used + 1 < size;

        got = TEMP_FAILURE_RETRY(fits ? read(fd, text + used, size - used - 1)
                                      : read(fd, surplus, sizeof surplus));
        if (fits && got > 0)
            used += (size_t)got;
    }
    if (size > 0)
        text[used] = '\0';
}

int test_in_child(void (*fn)(void), char *output, size_t size)
{
    int ends[2], status;

    REQUIRE(pipe2(ends, O_CLOEXEC) == 0);
    (void)fflush(NULL);
    const pid_t child = fork();
    REQUIRE(child >= 0);
    if (child == 0) {
        close(ends[0]);
        be_the_child(fn, ends[1]);
    }
    close(ends[1]);
    read_to_the_end(ends[0], output, size);
    close(ends[0]);
    REQUIRE(TEMP_FAILURE_RETRY(waitpid(child, &status, 0)) == child);
    return status;
}

bool test_is_emulated(void)
{
#ifdef CROSS_COMPILED
    return true;
#else
    return getenv("TEST_EMULATED") != NULL;
#endif
}

bool test_is_sanitized(void)
{
#if defined __SANITIZE_ADDRESS__ || defined __SANITIZE_THREAD__ || \
    __has_feature(address_sanitizer) || __has_feature(thread_sanitizer)
    return true;
#else
    return false;
#endif
}

size_t test_heap_in_use(void)
{
#ifndef __GLIBC__
    return 0;
#elif __GLIBC_MINOR__ >= 33
    const struct mallinfo2 heap = mallinfo2();
    return heap.uordblks + heap.hblkhd;
#else
    const struct mallinfo heap = mallinfo();
    return (size_t)heap.uordblks + (size_t)heap.hblkhd;
#endif
}
