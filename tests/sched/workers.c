/* Placing fibers on workers, and waking workers. */
#include "sched/support.h"

#include <sched.h>
#include <sys/resource.h>

static int note_thread(void *thread)
{
    *(pthread_t *)thread = pthread_self();
    return faden_worker_index();
}

WORKERS_TEST(each_worker_is_a_thread_of_its_own)
{
    pthread_t threads[4] = {0};

    CHECK_EQ(faden_worker_count(), test_workers());
    CHECK_EQ(faden_worker_index(), 0);
    for (int i = 0; i < test_workers(); i++) {
        CHECK_EQ(faden_join(spawn_on(i, note_thread, &threads[i])), i);
        for (int other = 0; other < i; other++)
            CHECK(!pthread_equal(threads[i], threads[other]));
    }
    CHECK(pthread_equal(threads[0], pthread_self()));
}

static int report_childs_worker(void *unused)
{
    return faden_join(spawn(report_worker, unused));
}

WORKERS_TEST(a_fiber_starts_on_its_parents_worker_by_default)
{
    for (int i = 0; i < test_workers(); i++)
        CHECK_EQ(faden_join(spawn_on(i, report_childs_worker, NULL)), i);
}

static int sign_in_and_park(void *tally)
{
    return await_cancel(&((shared_int *)tally)[faden_worker_index()]);
}

WORKERS_TEST(any_worker_means_the_one_with_the_fewest_fibers)
{
    const faden_spawn_options anywhere = {.worker = FADEN_ANY_WORKER};
    shared_int tally[4] = {1}; /* the main fiber */
    faden_group group = {0};

    for (int i = 0; i < 30; i++)
        spawn_in(&group, test_workers() - 1, sign_in_and_park, tally);
    let_others_park();
    for (int i = 31; i < 50 * test_workers(); i++)
        REQUIRE(faden_group_spawn(&group, &anywhere, sign_in_and_park, tally) == 0);
    faden_group_end(&group);

    /* A count that another thread reads may be a little out of date. */
    for (int i = 0; i < test_workers(); i++)
        CHECK(abs(tally[i] - 50) <= 10);
}

static int meet_without_parking(void *arrived)
{
    ++*(shared_int *)arrived;
    while (*(shared_int *)arrived < faden_worker_count())
        sched_yield();
    return 0;
}

WORKERS_TEST(workers_run_at_the_same_time)
{
    shared_int arrived = 0;
    faden_group group = {0};

    for (int turn = 0; turn < test_workers(); turn++)
        spawn_in(&group, turn, meet_without_parking, &arrived);
    CHECK_EQ(faden_group_wait(&group), 0);
    CHECK_EQ(arrived, test_workers());
}

static int take_ticket(void *arg)
{
    static int next;
    int *ticket = arg;

    next = *ticket == 0 ? 0 : next;
    return *ticket == next++ ? 0 : -EILSEQ;
}

WORKERS_TEST(fibers_sent_to_one_worker_start_in_order)
{
    faden_group group = {0};
    int tickets[500];

    for (int i = 0; i < (int)COUNT_OF(tickets); i++) {
        tickets[i] = i;
        spawn_in(&group, 1, take_ticket, &tickets[i]);
    }
    CHECK_EQ(faden_group_wait(&group), 0);
}

static long times_asleep(void)
{
    struct rusage usage;
    REQUIRE(getrusage(RUSAGE_SELF, &usage) == 0);
    return usage.ru_nvcsw;
}

static int idle(void *unused)
{
    FADEN_GROUP(group);

    for (int turn = 0; turn < 8; turn++)
        spawn_in(&group, turn, await_cancel, unused);
    let_others_park();

    const faden_time cpu = read_clock(CLOCK_PROCESS_CPUTIME_ID);
    const long sleeps = times_asleep();
    CHECK_EQ(faden_sleep(500 * FADEN_MS), 0);
    CHECK(read_clock(CLOCK_PROCESS_CPUTIME_ID) - cpu < 25 * FADEN_MS);
    CHECK(times_asleep() - sleeps < 50);
    return 0;
}

IO_TEST(idle_workers_neither_spin_nor_tick)
{
    idle(NULL);
}

TEST(four_idle_workers_use_no_cpu)
{
    CHECK_EQ(faden_run(&(faden_config){.workers = 4}, idle, NULL), 0);
}

static int stay_awake(void *awake)
{
    count_one(awake);
    return yield_until_cancelled(NULL);
}

static int post_to_a_busy_worker(void *unused)
{
    shared_int awake = 0;
    FADEN_GROUP(group);

    spawn_in(&group, 1, stay_awake, &awake);
    while (!awake)
        sched_yield();

    const size_t writes = proc_figure("/proc/thread-self/io", "syscw:");
    for (int i = 0; i < 200; i++)
        spawn_in(&group, 1, do_nothing, unused);
    CHECK_EQ(proc_figure("/proc/thread-self/io", "syscw:"), writes);
    return 0;
}

TEST(a_worker_that_is_awake_is_reached_without_ringing_its_bell)
{
    if (access("/proc/thread-self/io", R_OK) != 0)
        SKIP("this kernel does not count a thread's writes");
    CHECK_EQ(faden_run(&(faden_config){.workers = 2}, post_to_a_busy_worker, NULL), 0);
}

struct rally {
    faden_chan *serve, *back;
};

static int return_every_ball(void *arg)
{
    const struct rally *rally = arg;

    for (int ball; (ball = receive_int(rally->serve)) >= 0;)
        CHECK_EQ(send_int(rally->back, ball), 0);
    return 0;
}

/* The pauses sweep across the moment at which the other side stops spinning and goes to sleep. */
static int serve_at_every_moment(void *arg)
{
    const struct rally *rally = arg;

    for (int ball = 0; ball < scaled(1500); ball++) {
        const faden_time until = faden_now() + (faden_time)(ball % 500) * 250;
        while (faden_now() < until)
            continue;
        CHECK_EQ(send_int(rally->serve, ball), 0);
        CHECK_EQ(receive_int(rally->back), ball);
    }
    faden_chan_close(rally->serve);
    return 0;
}

/* No timer runs, so a lost wake-up is a hang. */
IO_TEST(a_worker_that_is_falling_asleep_is_woken_by_a_thread_or_a_worker)
{
    for (int from_thread = 0; from_thread < 2; from_thread++) {
        struct rally rally = {int_channel(1), int_channel(1)};
        faden_fiber *partner = spawn_on(1, return_every_ball, &rally);
        struct thread thread;

        if (from_thread)
            start_thread(&thread, serve_at_every_moment, &rally);
        else
            serve_at_every_moment(&rally);
        CHECK_EQ(faden_join(partner), 0);
        if (from_thread)
            join_thread(&thread);
        faden_chan_free(rally.serve);
        faden_chan_free(rally.back);
    }
}
