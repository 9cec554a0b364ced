/* faden_run: starting, ending, and what it leaves behind. */
#include "sched/support.h"

TEST(run_returns_the_main_fibers_result_and_can_be_called_again)
{
    for (int result = -3; result <= 3; result++)
        CHECK_EQ(faden_run(&(faden_config){.workers = abs(result)}, return_int, &result), result);
}

FIBER_TEST(run_is_refused_inside_a_fiber)
{
    CHECK_EQ(faden_run(NULL, do_nothing, NULL), -EBUSY);
    CHECK_EQ(faden_yield(), 0);
}

TEST(a_config_out_of_range_is_refused)
{
    const faden_config configs[] = {
        {.workers = -2},
        {.workers = 1025},
        {.backend = (enum faden_backend)3},
        {.backend = (enum faden_backend)(-1)},
        {.stall_threshold = -1},
        {.dump_signal = -1},
        {.dump_signal = 1000},
    };
    shared_int ran = 0;

    for (size_t i = 0; i < COUNT_OF(configs); i++)
        CHECK_EQ(faden_run(&configs[i], count_one, &ran), -EINVAL);
    CHECK_EQ(faden_run(NULL, NULL, NULL), -EINVAL);
    CHECK(faden_run(&(faden_config){.workers = 2, .stack_size = SIZE_MAX}, count_one, &ran) < 0);
    CHECK(faden_run(&(faden_config){.guard_size = SIZE_MAX - 1}, count_one, &ran) < 0);
    CHECK_EQ(ran, 0);
}

static int spawn_more_while_ending(void *ended)
{
    const faden_spawn_options next_worker = on_worker(faden_worker_index() + 1);

    CHECK_EQ(await_cancel(NULL), -ECANCELED);
    FADEN_SHIELD(PATIENCE);
    CHECK_EQ(faden_sleep(FADEN_MS), 0);
    CHECK_EQ(faden_spawn_with(NULL, &next_worker, await_cancel, ended), 0);
    return count_one(ended);
}

/* Leaves handles that nobody joins: of fibers that have ended, are parked, or have not started. */
static int leave_a_mess(void *ended)
{
    for (int turn = 0; turn < 4; turn++) {
        spawn_on(turn, count_one, ended);
        spawn_on(turn, spawn_more_while_ending, ended);
    }
    let_others_park();
    for (int turn = 0; turn < 4; turn++)
        spawn_on(turn, await_cancel, ended);
    faden_detach(spawn_on(1, yield_until_cancelled, NULL));
    return 7;
}

static void run_messes(int count)
{
    for (int round = 0; round < count; round++) {
        shared_int ended = 0;
        CHECK_EQ(faden_run(&(faden_config){.workers = 1 + round % 4}, leave_a_mess, &ended), 7);
        CHECK_EQ(ended, 16);
    }
}

TEST(when_the_main_fiber_ends_all_others_are_cancelled_and_waited_for)
{
    run_messes(8);
}

TEST(run_releases_everything)
{
    if (is_instrumented())
        SKIP("the tool's own memory hides the program's");

    run_messes(8);
    const size_t mapped = process_status("VmSize:") * KIB, allocated = test_heap_in_use();
    run_messes(60);
    CHECK(test_heap_in_use() < allocated + 8 * KIB);

    /* The C library may add an arena of 64 MiB for a thread, so count only what is left over. */
    const size_t growth = (process_status("VmSize:") * KIB + MIB - mapped) % (64 * MIB);
    CHECK(growth < 2 * MIB);
}

struct neighbours {
    faden_chan *numbers;
    faden_fiber *stranger;
};

static int consume(void *arg)
{
    const struct neighbours *neighbours = arg;

    CHECK_EQ(faden_worker_count(), 3);
    for (int i = 0; i < 100; i++)
        CHECK_EQ(faden_join(spawn_on(i, receive_int, neighbours->numbers)), i);
    CHECK_EQ(faden_join(neighbours->stranger), -EPERM);
    faden_cancel(neighbours->stranger);
    return 0;
}

static int run_consumer(void *neighbours)
{
    const faden_config config = {.workers = 3, .backend = FADEN_BACKEND_EPOLL};
    return faden_run(&config, consume, neighbours);
}

WORKERS_TEST(two_runtimes_share_channels_and_can_cancel_but_not_join_each_other)
{
    struct neighbours neighbours = {int_channel(0), spawn_on(1, await_cancel, NULL)};
    struct thread thread;

    start_thread(&thread, run_consumer, &neighbours);
    for (int i = 0; i < 100; i++)
        CHECK_EQ(send_int(neighbours.numbers, i), 0);
    CHECK_EQ(join_thread(&thread), 0);
    CHECK_EQ(faden_join(neighbours.stranger), -ECANCELED);
    CHECK_EQ(faden_worker_count(), test_workers());
    faden_chan_free(neighbours.numbers);
}

static int run_many_messes(void *unused)
{
    run_messes(scaled(20));
    return do_nothing(unused);
}

TEST(runtimes_can_start_and_end_on_several_threads_at_once)
{
    struct sigaction before, after;
    struct thread threads[3];

    REQUIRE(sigaction(SIGSEGV, NULL, &before) == 0);
    for (size_t i = 0; i < COUNT_OF(threads); i++)
        start_thread(&threads[i], run_many_messes, NULL);
    for (size_t i = 0; i < COUNT_OF(threads); i++)
        CHECK_EQ(join_thread(&threads[i]), 0);
    REQUIRE(sigaction(SIGSEGV, NULL, &after) == 0);
    CHECK(before.sa_sigaction == after.sa_sigaction);
}

static int check_signals_are_untouched(void *actions)
{
    const int signals[] = {SIGINT, SIGTERM, SIGPIPE, SIGCHLD, SIGUSR1, SIGURG, SIGALRM};
    const struct sigaction *before = actions;
    sigset_t mask;

    REQUIRE(pthread_sigmask(SIG_SETMASK, NULL, &mask) == 0);
    for (size_t i = 0; i < COUNT_OF(signals); i++) {
        struct sigaction action;

        REQUIRE(sigaction(signals[i], NULL, &action) == 0);
        CHECK(action.sa_handler == before[signals[i]].sa_handler);
        CHECK(!sigismember(&mask, signals[i]));
    }
    return 0;
}

TEST(by_default_run_leaves_signals_alone)
{
    struct sigaction before[32] = {0};

    for (int signal_number = 1; signal_number < 32; signal_number++)
        (void)sigaction(signal_number, NULL, &before[signal_number]);
    CHECK_EQ(faden_run(&(faden_config){.workers = 2}, check_signals_are_untouched, before), 0);
}
