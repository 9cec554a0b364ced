/* stop_on_signal: SIGINT and SIGTERM cancel the main fiber. */
#include "sched/support.h"

static const int stop_signals[] = {SIGINT, SIGTERM};

static int signal_the_process(void *signal_number)
{
    return kill(getpid(), *(const int *)signal_number);
}

static int signal_this_thread(void *signal_number)
{
    return raise(*(const int *)signal_number);
}

static int nap(void *unused)
{
    (void)unused;
    return faden_sleep(5 * FADEN_MS);
}

static int await_signal(void *signal_number)
{
    shared_int ended = 0;
    faden_fiber *bystander = spawn_on(1, await_cancel, &ended);

    faden_detach(spawn_on(1, signal_the_process, signal_number));
    CHECK_EQ(await_cancel(NULL), -ECANCELED);
    {
        FADEN_SHIELD(PATIENCE);
        CHECK_EQ(faden_sleep(2 * FADEN_MS), 0);
        CHECK_EQ(ended, 0);
    }
    CHECK_EQ(faden_join(bystander), -ECANCELED);
    return 5;
}

TEST(each_signal_cancels_the_main_fiber_and_no_other)
{
    for (int variant = 0; variant < 8; variant++) {
        const faden_config config = {
            .workers = 1 + variant % 2,
            .backend = variant & 2 ? FADEN_BACKEND_EPOLL : FADEN_BACKEND_AUTO,
            .stop_on_signal = true,
        };
        int signal_number = stop_signals[variant / 4];

        CHECK_EQ(faden_run(&config, await_signal, &signal_number), 5);
    }
}

static int signal_and_keep_busy(void *signal_number)
{
    CHECK_EQ(signal_this_thread(signal_number), 0);
    return yield_until_cancelled(NULL);
}

TEST(a_signal_reaches_a_busy_main_fiber_and_is_not_kept_for_the_next_run)
{
    const faden_config config = {.stop_on_signal = true};
    int signal_number = SIGTERM;

    CHECK_EQ(faden_run(&config, signal_and_keep_busy, &signal_number), 0);
    CHECK_EQ(faden_run(&config, signal_this_thread, &signal_number), 0);
    CHECK_EQ(faden_run(&config, nap, NULL), 0);
}

static void ignore(int signal_number)
{
    (void)signal_number;
}

TEST(run_puts_the_old_handlers_back)
{
    const struct sigaction mine = {.sa_handler = ignore};

    for (size_t i = 0; i < COUNT_OF(stop_signals); i++) {
        int signal_number = stop_signals[i];
        struct sigaction original, after;

        REQUIRE(sigaction(stop_signals[i], &mine, &original) == 0);
        CHECK_EQ(faden_run(&(faden_config){.stop_on_signal = true}, await_signal, &signal_number),
                 5);
        REQUIRE(sigaction(stop_signals[i], &original, &after) == 0);
        CHECK(after.sa_handler == ignore);
    }
}

static int announce_and_await_cancel(void *started)
{
    faden_sem_post(started, 1);
    return await_cancel(NULL);
}

static int run_until_stopped(void *started)
{
    return faden_run(&(faden_config){.stop_on_signal = true}, announce_and_await_cancel, started);
}

FIBER_TEST(a_signal_stops_every_runtime_that_asked_and_no_other)
{
    struct thread threads[2];
    faden_sem started = {0};

    for (size_t i = 0; i < COUNT_OF(threads); i++) {
        start_thread(&threads[i], run_until_stopped, &started);
        CHECK_EQ(faden_sem_wait(&started), 0);
    }
    CHECK_EQ(raise(SIGTERM), 0);
    for (size_t i = 0; i < COUNT_OF(threads); i++)
        CHECK_EQ(join_thread(&threads[i]), -ECANCELED);
    CHECK_EQ(nap(NULL), 0);
}

static _Noreturn void hold_the_worker(void)
{
    for (;;)
        block_for(FADEN_MS);
}

static int get_stuck(void *started)
{
    count_one(started);
    hold_the_worker();
}

static int signal_twice_beside_a_stuck_worker(void *unused)
{
    shared_int started = 0;
    faden_fiber *stuck = spawn_on(1, get_stuck, &started);

    while (!started)
        faden_sleep(FADEN_MS);
    CHECK_EQ(raise(SIGINT), 0);
    CHECK_EQ(await_cancel(unused), -ECANCELED);
    CHECK_EQ(raise(SIGTERM), 0);
    return faden_join(stuck);
}

static int signal_twice_and_get_stuck(void *unused)
{
    (void)unused;
    CHECK_EQ(raise(SIGINT), 0);
    CHECK_EQ(raise(SIGINT), 0);
    hold_the_worker();
}

static int signal_often_while_draining(void *unused)
{
    faden_signals *signals;

    CHECK_EQ(raise(SIGINT), 0);
    CHECK_EQ(await_cancel(unused), -ECANCELED);
    FADEN_SHIELD(PATIENCE);
    REQUIRE(faden_signals_open(&signals, (const int[]){SIGINT}, 1) == 0);
    for (int i = 0; i < 8; i++) {
        CHECK_EQ(raise(SIGTERM), 0);
        block_for(150 * FADEN_MS);
        CHECK_EQ(faden_yield(), 0);
    }
    FADEN_TIMEOUT(FADEN_MS);
    CHECK_EQ(faden_signals_wait(signals), -ETIMEDOUT); /* the watchdog's timer is not a SIGINT */
    faden_signals_close(signals);
    return 0;
}

TEST(a_second_signal_ends_the_process_if_a_worker_is_stuck)
{
    struct child only = {.config.stop_on_signal = true, .fn = signal_twice_and_get_stuck};
    struct child other = {.config = {.stop_on_signal = true, .workers = 2},
                          .fn = signal_twice_beside_a_stuck_worker};

    run_child(&only);
    CHECK(died_of(only.status, SIGINT));
    CHECK_CONTAINS(only.output, "a fiber is stuck");
    run_child(&other);
    CHECK(died_of(other.status, SIGTERM));
}

TEST(further_signals_leave_a_slow_but_orderly_drain_alone)
{
    const faden_config config = {.stop_on_signal = true, .workers = 2};
    CHECK_EQ(faden_run(&config, signal_often_while_draining, NULL), 0);
}
