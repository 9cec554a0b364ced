/* A deadlock is reported, and nothing else is. */
#include "sched/support.h"

#include <sys/resource.h>
#include <sys/timerfd.h>

/* Long enough for the detector to have made up its mind. */
#define LULL (400 * FADEN_MS)

static faden_mutex forks[2];
static faden_sem seated, eat;

static int dine(void *first)
{
    faden_mutex_lock(first);
    faden_sem_post(&seated, 1);
    CHECK_EQ(faden_sem_wait(&eat), 0);
    faden_mutex_lock(first == forks ? forks + 1 : forks);
    return 0;
}

static int lock_in_both_orders(void *unused)
{
    static const char *const names[] = {"left", "right"};
    faden_group group = {0};

    (void)unused;
    for (int i = 0; i < 2; i++) {
        faden_spawn_options options = on_worker(i + 1);
        options.name = names[i];
        REQUIRE(faden_group_spawn(&group, &options, dine, &forks[i]) == 0);
        CHECK_EQ(faden_sem_wait(&seated), 0);
    }
    faden_sem_post(&eat, 2);
    return faden_group_wait(&group);
}

static void check_reported(struct child *child)
{
    run_child(child);
    CHECK(died_of(child->status, SIGABRT));
    CHECK_CONTAINS(child->output, "deadlock");
}

static bool has_foreign_threads(void)
{
    return test_is_emulated() || UNDER_TSAN;
}

TEST(a_deadlock_is_reported_with_each_fiber_and_what_it_waits_for)
{
    const faden_config configs[] = {
        {.workers = 1}, {.workers = 4}, {.backend = FADEN_BACKEND_EPOLL}, {.virtual_clock = true}};

    if (has_foreign_threads())
        SKIP("the tool's own thread might wake a fiber");
    for (size_t i = 0; i < COUNT_OF(configs); i++) {
        struct child child = {.config = configs[i], .fn = lock_in_both_orders};

        check_reported(&child);
        CHECK_CONTAINS(child.output, "left");
        CHECK_CONTAINS(child.output, "right");
        CHECK_CONTAINS(child.output, "mutex");
        CHECK_CONTAINS(child.output, "group");
    }
}

static int stall_in_a_crowd(void *unused)
{
    faden_chan *silent = int_channel(0);
    faden_group group = {0};

    (void)unused;
    for (int turn = 0; turn < 106; turn++)
        spawn_in(&group, turn, receive_int, silent);
    return faden_group_wait(&group);
}

TEST(a_report_lists_a_hundred_fibers_and_counts_the_rest)
{
    struct child child = {.config.virtual_clock = true, .fn = stall_in_a_crowd};
    int listed = 0;

    if (has_foreign_threads())
        SKIP("the tool's own thread might wake a fiber");
    check_reported(&child);
    for (const char *line = child.output; (line = strstr(line, "waits for")); line++)
        listed++;
    CHECK_EQ(listed, 100);
    CHECK_CONTAINS(child.output, "and 7 more\n");
}

static int block_briefly(void *unused)
{
    block_for(FADEN_MS);
    return do_nothing(unused);
}

static int stall_after_a_timeout_that_never_fired(void *unused)
{
    {
        FADEN_TIMEOUT(HOUR);
        CHECK_EQ(faden_join(spawn_on(1, block_briefly, unused)), 0);
    }
    return await_cancel(unused);
}

static int stall_after_an_offload(void *unused)
{
    CHECK_EQ(faden_offload(block_briefly, unused), 0);
    return await_cancel(unused);
}

static int outlive_the_lull(void *unused)
{
    block_for(LULL);
    return do_nothing(unused);
}

static int stall_while_a_thread_leaves(void *unused)
{
    static struct thread thread;

    start_thread(&thread, outlive_the_lull, unused);
    return await_cancel(unused);
}

TEST(wakers_that_are_gone_hide_no_deadlock)
{
    faden_fn *const programs[] = {stall_after_a_timeout_that_never_fired, stall_after_an_offload,
                                  stall_while_a_thread_leaves};

    if (has_foreign_threads())
        SKIP("the tool's own thread might wake a fiber");
    for (size_t i = 0; i < COUNT_OF(programs); i++)
        check_reported(&(struct child){.config.workers = 2, .fn = programs[i]});
}

/* In each of these every fiber waits for a while, and a false report would abort the test. */

static int wait_for_a_timer(void *unused)
{
    FADEN_TIMEOUT(LULL);
    return await_cancel(unused) == -ETIMEDOUT ? 0 : -1;
}

static int wait_for_io(void *unused)
{
    const struct itimerspec later = {.it_value.tv_nsec = LULL};
    const int fd = timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC);

    (void)unused;
    REQUIRE(fd >= 0 && timerfd_settime(fd, 0, &later, NULL) == 0);
    CHECK_EQ(faden_poll(fd, POLLIN), POLLIN);
    return close(fd);
}

static int wait_for_an_offload(void *unused)
{
    return faden_offload(outlive_the_lull, unused);
}

static int post_after_the_lull(void *sem)
{
    block_for(LULL);
    faden_sem_post(sem, 1);
    return 0;
}

static int wait_for_a_thread(void *unused)
{
    faden_sem sem = {0};
    struct thread thread;

    (void)unused;
    start_thread(&thread, post_after_the_lull, &sem);
    CHECK_EQ(faden_sem_wait(&sem), 0);
    return join_thread(&thread);
}

static int run_on_the_other_worker(void *program)
{
    return faden_join(spawn_on(1, *(faden_fn **)program, NULL));
}

TEST(a_timer_a_computation_io_a_thread_or_an_offload_is_no_deadlock)
{
    faden_fn *programs[] = {wait_for_a_timer, outlive_the_lull, wait_for_io, wait_for_a_thread,
                            wait_for_an_offload};

    for (size_t i = 0; i < COUNT_OF(programs); i++)
        CHECK_EQ(faden_run(&(faden_config){.workers = 2}, run_on_the_other_worker, &programs[i]),
                 0);
}

static int wait_for_a_signal(void *unused)
{
    struct sigevent event = {.sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGTERM};
    const struct itimerspec later = {.it_value.tv_nsec = LULL};
    timer_t timer;

    REQUIRE(timer_create(CLOCK_MONOTONIC, &event, &timer) == 0);
    REQUIRE(timer_settime(timer, 0, &later, NULL) == 0);
    CHECK_EQ(await_cancel(unused), -ECANCELED);
    return timer_delete(timer);
}

static void stop_on_a_late_signal(void)
{
    CHECK_EQ(faden_run(&(faden_config){.stop_on_signal = true}, wait_for_a_signal, NULL), 0);
}

TEST(waiting_for_a_signal_to_stop_is_no_deadlock)
{
    if (UNDER_TSAN)
        stop_on_a_late_signal(); /* it forbids threads in the child of a threaded process */
    else
        check_in_child(stop_on_a_late_signal);
}

static int wait_with_no_descriptor_to_spare(void *unused)
{
    faden_sem never = {0};
    struct rlimit limit;

    (void)unused;
    REQUIRE(getrlimit(RLIMIT_NOFILE, &limit) == 0);
    REQUIRE(setrlimit(RLIMIT_NOFILE, &(struct rlimit){3, limit.rlim_max}) == 0);
    return faden_sem_wait(&never);
}

TEST(looking_for_a_deadlock_takes_no_descriptor)
{
    struct child child = {.fn = wait_with_no_descriptor_to_spare};

    if (has_foreign_threads())
        SKIP("the tool's own thread might wake a fiber");
    check_reported(&child);
}

static int deadlock_after_a_theft(void *unused)
{
    (void)unused;
    return faden_join(spawn_stealable(receive_int, int_channel(0)));
}

TEST(a_deadlock_of_stolen_fibers_is_reported)
{
    struct child child = {.config.workers = 2, .fn = deadlock_after_a_theft};

    if (has_foreign_threads())
        SKIP("the tool's own thread might wake a fiber");
    run_child(&child);
    CHECK(died_of(child.status, SIGABRT));
    CHECK_CONTAINS(child.output, "waits for a channel receive");
}
