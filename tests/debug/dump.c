#include "debug/backtrace.h"
#include "debug/frames.h"
#include "harness.h"
#include "sched/worker.h"

#include <faden.h>

#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static char text[1 << 20];

static const char *read_back(int fd)
{
    ssize_t length = pread(fd, text, sizeof text - 1, 0);
    REQUIRE(length >= 0);
    text[length] = '\0';
    return text;
}

static const char *take_dump(void)
{
    int fd = memfd_create("dump", 0);
    CHECK_EQ(faden_dump(fd), 0);
    read_back(fd);
    close(fd);
    return text;
}

/* The paragraph of the last dump that has the given name. */
static const char *entry_of(const char *name)
{
    static char entry[8192];
    const char *start = strstr(text, name), *end = start ? strstr(start, "\n\n") : NULL;
    size_t length = end ? (size_t)(end - start) : 0;
    REQUIRE(length < sizeof entry);
    memcpy(entry, end ? start : "", length);
    entry[length] = '\0';
    return entry;
}

static void start(faden_group *group, const char *name, int worker, faden_fn *fn, void *arg)
{
    faden_spawn_options options = {.name = name, .worker = FADEN_WORKER(worker)};
    REQUIRE(faden_group_spawn(group, &options, fn, arg) == 0);
}

OWN_FRAME static void inner_wait(faden_sem *never)
{
    FADEN_TIMEOUT(60 * FADEN_SEC);
    faden_sem_wait(never);
}

OWN_FRAME static int outer_wait(void *never)
{
    volatile char ballast[20000];
    for (size_t i = 0; i < sizeof ballast; i++) /* clang keeps only the bytes that are used */
        ballast[i] = 0;
    inner_wait(never);
    return ballast[0];
}

static int nap(void *unused)
{
    (void)unused;
    return faden_sleep(100 * FADEN_SEC);
}

VIRTUAL_TEST(a_dump_tells_all_about_a_parked_fiber)
{
    NEEDS_BACKTRACES();
    faden_sem never = {0};
    FADEN_GROUP(group);
    start(&group, "patient", 0, outer_wait, &never);
    start(&group, "sleeper", 0, nap, NULL);
    faden_sleep(2500 * FADEN_MS);

    CHECK_CONTAINS(take_dump(), "faden: dump of 3 fibers on 1 worker\n");
    CHECK_CONTAINS(text, "fiber 1 \"main\" on worker 0: makes this dump");
    CHECK_CONTAINS(entry_of("sleeper"), "waits for a timer, 2.5 s so far, 97.5 s to go\n");
    const char *entry = entry_of("fiber 2 \"patient\"");
    CHECK_CONTAINS(entry, "on worker 0: waits for a semaphore, 2.5 s so far, deadline in 57.5 s\n");
    CHECK_CONTAINS(entry, "parent fiber 1, stack ");
    CHECK_CONTAINS(entry, "bytes of 256 KiB");
    const char *stack = strstr(entry, "stack "), *inner = strstr(entry, " inner_wait");
    REQUIRE(stack && inner);
    CHECK(test_is_sanitized() || strtol(stack + strlen("stack "), NULL, 10) > 20000);
    CHECK_CONTAINS(inner, " outer_wait");
    CHECK(!strstr(text, "cannot be found") && !strstr(text, "probably"));
}

OWN_FRAME static int recurse(int depth)
{
    int result = depth ? recurse(depth - 1) : faden_sleep(FADEN_FOREVER);
    KEEP_FRAME();
    return result;
}

static int go_deep(void *unused)
{
    (void)unused;
    return recurse(200);
}

FIBER_TEST(a_deep_backtrace_is_cut_and_says_so)
{
    NEEDS_BACKTRACES();
    FADEN_GROUP(group);
    start(&group, "deep", 0, go_deep, NULL);
    faden_yield();
    take_dump();
    CHECK_CONTAINS(entry_of("\"deep\""), "#63 recurse");
    CHECK_CONTAINS(entry_of("\"deep\""), "(and more)");
}

FIBER_TEST(a_fiber_that_is_out_of_time_can_still_dump)
{
    FADEN_TIMEOUT(0);
    CHECK_CONTAINS(take_dump(), "makes this dump, deadline passed");
}

static int linger(void *released)
{
    FADEN_SHIELD(FADEN_FOREVER);
    return faden_sem_wait(released);
}

FIBER_TEST(a_dump_marks_a_fiber_that_was_cancelled_and_has_not_ended)
{
    FADEN_GROUP(group);
    faden_sem released = {0};
    start(&group, "doomed", 0, linger, &released);
    faden_yield();
    take_dump();
    CHECK(!strstr(entry_of("\"doomed\""), "cancelled"));
    faden_group_cancel(&group);
    take_dump();
    CHECK_CONTAINS(entry_of("\"doomed\""), "so far, cancelled");
    faden_sem_post(&released, 1);
    CHECK_EQ(faden_group_wait(&group), -ECANCELED);
}

struct jam {
    faden_sem begun;
    FADEN__ATOMIC(bool) spinning;
    FADEN__ATOMIC(bool) released;
};

OWN_FRAME static void spin_here(struct jam *jam)
{
    while (!atomic_load(&jam->released))
        atomic_store(&jam->spinning, true);
}

OWN_FRAME static int jam_the_worker(void *argument)
{
    struct jam *jam = argument;
    FADEN_GROUP(group);
    start(&group, "parked", 1, outer_wait, &jam->begun);
    faden_yield();
    start(&group, "fresh", 1, nap, NULL);
    spin_here(jam);
    return 0;
}

static void check_jammed_worker(void)
{
    CHECK_CONTAINS(entry_of("\"hog\""), "on worker 1: running");
    CHECK_CONTAINS(entry_of("\"parked\""), " inner_wait");
    CHECK_CONTAINS(entry_of("\"fresh\""), "ready, not started\n  entry nap");
    /* ThreadSanitizer puts a signal off, and by then the stack has changed. */
    CHECK(test_is_sanitized() || strstr(entry_of("\"hog\""), " spin_here"));
}

static int with_a_jammed_worker(void *dump)
{
    struct jam jam = {0};
    FADEN_GROUP(group);
    start(&group, "hog", 1, jam_the_worker, &jam);
    while (!atomic_load(&jam.spinning))
        faden_sleep(FADEN_MS);
    (*(const char *(**)(void))dump)();
    atomic_store(&jam.released, true);
    return 0;
}

TEST(a_dump_shows_a_stuck_worker_and_its_other_fibers)
{
    NEEDS_BACKTRACES();
    const char *(*dump)(void) = take_dump;
    CHECK_EQ(faden_run(&(faden_config){.workers = 2}, with_a_jammed_worker, &dump), 0);
    check_jammed_worker();
}

static const char *dump_by_signal(void)
{
    int saved = dup(STDERR_FILENO), fd = memfd_create("dump", 0);
    dup2(fd, STDERR_FILENO);
    (void)raise(SIGUSR1);
    while (!strstr(read_back(fd), "end of dump"))
        usleep(1000);
    dup2(saved, STDERR_FILENO);
    close(saved);
    close(fd);
    return text;
}

TEST(the_signal_brings_a_dump_even_if_every_worker_is_stuck)
{
    NEEDS_BACKTRACES();
    const char *(*dump)(void) = dump_by_signal;
    faden_config config = {.workers = 2, .dump_signal = SIGUSR1};
    CHECK_EQ(faden_run(&config, with_a_jammed_worker, &dump), 0);
    check_jammed_worker();

    struct sigaction after;
    CHECK(sigaction(SIGUSR1, NULL, &after) == 0 && after.sa_handler == SIG_DFL);
    CHECK(sigaction(SIGURG, NULL, &after) == 0 && after.sa_handler == SIG_DFL);
}

static struct jam handler_jam;

static void spin_in_a_handler(int number)
{
    (void)number;
    spin_here(&handler_jam);
}

static int park_and_then_leave_the_stack(void *unused)
{
    (void)unused;
    {
        FADEN_TIMEOUT(FADEN_MS);
        outer_wait(&handler_jam.begun);
    }
    return raise(SIGUSR2);
}

static int dump_during_a_handler(void *unused)
{
    FADEN_GROUP(group);
    start(&group, "absent", 1, park_and_then_leave_the_stack, unused);
    while (!atomic_load(&handler_jam.spinning))
        faden_sleep(FADEN_MS);
    take_dump();
    atomic_store(&handler_jam.released, true);
    return 0;
}

TEST(a_fiber_that_runs_on_another_stack_is_not_shown_where_it_last_parked)
{
    NEEDS_BACKTRACES();
    if (test_is_sanitized())
        SKIP("the tool has its own way with signals and their stacks");
    struct sigaction action = {.sa_handler = spin_in_a_handler, .sa_flags = SA_ONSTACK}, earlier;
    REQUIRE(sigaction(SIGUSR2, &action, &earlier) == 0);
    CHECK_EQ(faden_run(&(faden_config){.workers = 2}, dump_during_a_handler, NULL), 0);
    sigaction(SIGUSR2, &earlier, NULL);
    CHECK_CONTAINS(entry_of("\"absent\""), "on worker 1: running");
    CHECK_CONTAINS(entry_of("\"absent\""), "no backtrace: it is on another stack");
}

TEST(a_dump_signal_that_cannot_be_caught_is_refused)
{
    CHECK_EQ(faden_run(&(faden_config){.dump_signal = SIGKILL}, nap, NULL), -EINVAL);
}

static int dump_as_a_plain_thread(void *unused)
{
    (void)unused;
    take_dump();
    return 0;
}

FIBER_TEST(a_plain_thread_can_dump)
{
    CHECK_EQ(faden_offload(dump_as_a_plain_thread, NULL), 0);
    CHECK_CONTAINS(text, "fiber 1 \"main\" on worker 0");
}

static void check_failed_writes(void)
{
    int ends[2];
    REQUIRE(pipe(ends) == 0);
    close(ends[0]);
    CHECK_EQ(faden_dump(ends[1]), -EPIPE);
    close(ends[1]);
    CHECK_EQ(faden_dump(-1), -EBADF);
}

static int check_failed_writes_on_a_thread(void *unused)
{
    (void)unused;
    check_failed_writes();
    return 0;
}

FIBER_TEST(a_failed_write_is_returned)
{
    check_failed_writes();
    faden_offload(check_failed_writes_on_a_thread, NULL);
}

static int dump_and_close(void *fd)
{
    CHECK_EQ(faden_dump(*(int *)fd), 0);
    return close(*(int *)fd);
}

FIBER_TEST(a_slow_reader_holds_up_only_the_caller)
{
    NEEDS_BACKTRACES();
    int ends[2];
    size_t length = 0;
    REQUIRE(pipe2(ends, O_NONBLOCK) == 0);
    FADEN_GROUP(group);
    for (int i = 0; i < 50; i++)
        start(&group, "deep", 0, go_deep, NULL);
    start(&group, "dumper", 0, dump_and_close, &ends[1]);
    for (ssize_t got; (got = faden_read(ends[0], text + length, 4096)) > 0;)
        length += (size_t)got;
    text[length] = '\0';
    CHECK(length > 65536);
    CHECK_CONTAINS(text, "end of dump");
    close(ends[0]);
}

static int yield_thrice(void *unused)
{
    (void)unused;
    for (int i = 0; i < 3; i++)
        faden_yield();
    return 0;
}

static int churn(void *unused)
{
    while (faden_yield() == 0) {
        faden_group group = {0};
        for (int i = 0; i < 8; i++)
            start(&group, "brief", i % test_workers(), yield_thrice, unused);
        faden_group_wait(&group);
    }
    return 0;
}

WORKERS_TEST(dumps_survive_fibers_that_come_and_go)
{
    FADEN_GROUP(group);
    for (int i = 0; i < test_workers(); i++)
        start(&group, "churner", i, churn, NULL);
    faden_time end = faden_now() + 400 * FADEN_MS;
    do
        CHECK_CONTAINS(take_dump(), "\"churner\" on worker 0");
    while (faden_now() < end);
}

TEST(a_walk_over_any_stack_at_all_stays_inside_it)
{
    NEEDS_BACKTRACES();
    static struct faden__rule_cache cache;
    size_t page = (size_t)sysconf(_SC_PAGESIZE), count = page / sizeof(uintptr_t), frames = 0;
    char *fenced = mmap(NULL, 3 * page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    REQUIRE(fenced != MAP_FAILED && mprotect(fenced + page, page, PROT_READ | PROT_WRITE) == 0);
    uintptr_t *words = (void *)(fenced + page), low = (uintptr_t)words;
    const uintptr_t near[] = {low - 2048, (uintptr_t)churn, (uintptr_t)faden_run, (uintptr_t)qsort,
                              0};
    struct faden__stack_view stack = {low, low + page, (const char *)words};
    uint64_t state = 1;

    for (int round = 0; round < 500; round++) {
        for (size_t i = 0; i < count; i++)
            words[i] = near[faden__random(&state, 5)] + 4 * faden__random(&state, 2048);
        struct faden__registers registers = faden__suspended_at(&stack);
        struct faden__backtrace trace;
        registers.fp_unknown = round % 8 == 0;
        faden__backtrace(&trace, registers, &stack, &cache);
        CHECK(trace.certain <= trace.count && trace.count <= FADEN__MAX_FRAMES);
        frames += trace.count;
    }
    CHECK(frames > 100);
    munmap(fenced, 3 * page);
}
