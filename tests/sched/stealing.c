/* Stealable fibers: who starts them, in what order, and that nobody starves. */
#include "sched/support.h"

#include <faden/debug.h>

#include <sys/mman.h>

/* Keep the calling worker from all its other fibers until count has reached goal. */
static void hold_worker_until(const shared_int *count, int goal)
{
    const faden_time end = read_clock(CLOCK_MONOTONIC) + PATIENCE;
    while (*count < goal && read_clock(CLOCK_MONOTONIC) < end)
        block_for(100 * FADEN_US);
    CHECK(*count >= goal);
}

static void run_on_workers(int workers, faden_fn *fn)
{
    CHECK_EQ(faden_run(&(faden_config){.workers = workers}, fn, NULL), 0);
    CHECK_EQ(
        faden_run(&(faden_config){.workers = workers, .backend = FADEN_BACKEND_EPOLL}, fn, NULL),
        0);
}

static char order[16];
static shared_int noted;

static int note(void *letter)
{
    order[noted] = *(const char *)letter;
    order[noted + 1] = '\0';
    noted++;
    return 0;
}

VIRTUAL_TEST(a_worker_runs_its_ready_fibers_and_then_its_newest_unstarted_one)
{
    faden_group group = {0};

    noted = 0;
    spawn_stealable_in(&group, note, "a");
    spawn_in(&group, 0, note, "1");
    spawn_stealable_in(&group, note, "b");
    spawn_in(&group, 0, note, "2");
    spawn_stealable_in(&group, note, "c");
    CHECK_EQ(faden_group_wait(&group), 0);
    CHECK_STR(order, "12cba");
}

static int spawn_three_and_block(void *unused)
{
    faden_group group = {0};

    (void)unused;
    noted = 0;
    spawn_stealable_in(&group, note, "a");
    spawn_stealable_in(&group, note, "b");
    spawn_stealable_in(&group, note, "c");
    hold_worker_until(&noted, 3);
    CHECK_STR(order, "abc");
    return faden_group_wait(&group);
}

TEST(a_thief_takes_the_oldest_first)
{
    run_on_workers(2, spawn_three_and_block);
}

static int meet_on_every_worker(void *arrivals)
{
    count_one(arrivals);
    hold_worker_until(arrivals, faden_worker_count());
    return 0;
}

static int spawn_one_for_each_sleeper(void *unused)
{
    (void)unused;
    for (int round = 0; round < 20; round++) {
        faden_group group = {0};
        shared_int arrivals = 0;

        block_for(round % 2 * FADEN_MS);
        for (int i = 1; i < faden_worker_count(); i++)
            spawn_stealable_in(&group, meet_on_every_worker, &arrivals);
        meet_on_every_worker(&arrivals);
        CHECK_EQ(faden_group_wait(&group), 0);
    }
    return 0;
}

TEST(every_sleeping_worker_wakes_for_the_fibers_of_a_blocked_one)
{
    run_on_workers(4, spawn_one_for_each_sleeper);
}

static faden_counters counters_of_all_workers(void)
{
    faden_counters sum = {0}, one;
    for (int i = 0; i < faden_worker_count(); i++) {
        REQUIRE(faden_worker_counters(i, &one) == 0);
        sum.polls += one.polls;
        sum.fibers += one.fibers;
    }
    return sum;
}

static int watch_idle_workers(void *unused)
{
    CHECK_EQ(faden_join(spawn_stealable(do_nothing, unused)), 0);
    const uint64_t polls = counters_of_all_workers().polls;
    block_for(100 * FADEN_MS);
    CHECK(counters_of_all_workers().polls - polls < 20);
    return 0;
}

TEST(workers_with_nothing_to_steal_stay_asleep)
{
    run_on_workers(4, watch_idle_workers);
}

static int stay_put(void *unused)
{
    const int worker = faden_worker_index();

    for (int i = 0; i < 10; i++) {
        CHECK_EQ(faden_join(spawn_stealable(do_nothing, unused)), 0);
        CHECK_EQ(i % 2 ? faden_yield() : faden_sleep(FADEN_US), 0);
        CHECK_EQ(faden_worker_index(), worker);
    }
    return 0;
}

WORKERS_TEST(a_fiber_that_has_started_never_moves)
{
    faden_group group = {0};

    for (int i = 0; i < 50; i++)
        spawn_stealable_in(&group, stay_put, NULL);
    CHECK_EQ(faden_group_wait(&group), 0);
}

static shared_int alive, most_alive;

/* Returns the number of leaves below it. */
static int grow_tree(void *depth)
{
    int below = *(const int *)depth - 1, leaves = 0;
    faden_fiber *children[4];

    if (below < 0)
        return 1;
    const int now_alive = atomic_fetch_add(&alive, 4) + 4;
    if (now_alive > most_alive)
        most_alive = now_alive;
    for (size_t i = 0; i < COUNT_OF(children); i++)
        children[i] = spawn_stealable(grow_tree, &below);
    for (size_t i = 0; i < COUNT_OF(children); i++)
        leaves += faden_join(children[i]);
    alive -= 4;
    return leaves;
}

static int check_tree(void *unused)
{
    int depth = is_instrumented() ? 6 : 8;
    const int leaves = 1 << 2 * depth;

    (void)unused;
    most_alive = 0;
    CHECK_EQ(grow_tree(&depth), leaves);
    CHECK(most_alive < 2000);
    return 0;
}

WORKERS_TEST(a_tree_is_walked_on_few_stacks_even_beside_busy_fibers)
{
    check_tree(NULL);
    FADEN_GROUP(busy);
    for (int turn = 0; turn < faden_worker_count(); turn++)
        spawn_in(&busy, turn, yield_until_cancelled, NULL);
    check_tree(NULL);
}

TEST(a_tree_is_walked_on_few_stacks_under_a_seed)
{
    CHECK_EQ(faden_run(&(faden_config){.seed = 7}, check_tree, NULL), 0);
}

WORKERS_TEST(unstarted_fibers_start_beside_fibers_that_yield_for_ever)
{
    faden_group group = {0};
    shared_int runs = 0;

    FADEN_GROUP(busy);
    for (int turn = 0; turn < 3 * faden_worker_count(); turn++)
        spawn_in(&busy, turn, yield_until_cancelled, NULL);
    let_others_park();
    for (int i = 0; i < 300; i++)
        spawn_stealable_in(&group, count_one, &runs);
    CHECK_EQ(faden_group_wait(&group), 0);
    CHECK_EQ(runs, 300);
}

static int spawn_successor(void *group)
{
    if (faden_status() == 0)
        spawn_stealable_in(group, spawn_successor, group);
    return 0;
}

WORKERS_TEST(old_fibers_ready_fibers_and_timers_run_beside_endless_chains)
{
    faden_group old = {0};
    shared_int runs = 0;

    FADEN_GROUP(chains);
    for (int i = 0; i < 20; i++)
        spawn_stealable_in(&old, count_one, &runs);
    for (int i = 0; i < faden_worker_count(); i++)
        spawn_stealable_in(&chains, spawn_successor, &chains);
    CHECK_EQ(faden_group_wait(&old), 0);
    CHECK_EQ(runs, 20);
    CHECK_EQ(faden_sleep(FADEN_MS), 0);
    CHECK_EQ(faden_join(spawn(do_nothing, NULL)), 0);
}

/* The pause sweeps the moment at which a thief takes the fiber. */
static void pause_a_little(uint64_t *random)
{
    for (volatile unsigned spins = random_below(random, 3000); spins > 0;)
        spins = spins - 1;
}

WORKERS_TEST(a_fiber_that_is_cancelled_or_joined_as_it_is_stolen_runs_once_and_sees_the_cancel)
{
    uint64_t random = 1;

    for (int round = 0; round < scaled(3000); round++) {
        shared_int runs = 0;
        faden_fiber *fiber = spawn_stealable(await_cancel, &runs);

        pause_a_little(&random);
        FADEN_TIMEOUT(round % 2 ? 0 : FADEN_FOREVER); /* then the join does the cancelling */
        REQUIRE((round % 2 ? faden_join(fiber) : cancel_and_join(fiber)) == -ECANCELED);
        REQUIRE(runs == 1);
    }
}

WORKERS_TEST(a_group_that_ends_cancels_its_fibers_wherever_they_are)
{
    uint64_t random = 1;

    for (int round = 0; round < scaled(500); round++) {
        faden_group group = {0};
        shared_int runs = 0;

        for (int i = 0; i < 5; i++)
            spawn_stealable_in(&group, await_cancel, &runs);
        pause_a_little(&random);
        faden_group_end(&group);
        REQUIRE(runs == 5);
    }
}

static int leave_fibers_behind(void *runs)
{
    for (int i = 0; i < 100; i++)
        faden_detach(spawn_stealable(await_cancel, runs));
    return 0;
}

TEST(a_run_ends_only_after_its_unstarted_fibers_have_run_cancelled)
{
    for (int round = 0; round < scaled(40); round++) {
        shared_int runs = 0;
        CHECK_EQ(faden_run(&(faden_config){.workers = 1 + round % 4}, leave_fibers_behind, &runs),
                 0);
        CHECK_EQ(runs, 100);
    }
}

static int sleep_an_hour(void *started)
{
    count_one(started);
    return faden_sleep(HOUR);
}

static int have_a_crowd_stolen(void *unused)
{
    shared_int started = 0;

    (void)unused;
    FADEN_GROUP(crowd);
    for (int i = 0; i < 500; i++)
        spawn_stealable_in(&crowd, sleep_an_hour, &started);
    hold_worker_until(&started, 500);
    return 0;
}

TEST(a_thief_has_a_timer_for_each_fiber_that_it_takes)
{
    run_on_workers(2, have_a_crowd_stolen);
}

static char dump[256 * KIB];

static int take_dump(void *unused)
{
    const int fd = memfd_create("dump", MFD_CLOEXEC);

    (void)unused;
    CHECK_EQ(faden_dump(fd), 0);
    const ssize_t length = pread(fd, dump, sizeof dump - 1, 0);
    REQUIRE(length >= 0);
    dump[length] = '\0';
    return close(fd);
}

FIBER_TEST(the_dump_and_the_counters_include_unstarted_fibers)
{
    struct thread dumper;
    faden_fiber *fiber = spawn_stealable(do_nothing, NULL);

    faden_cancel(fiber);
    start_thread(&dumper, take_dump, NULL);
    CHECK_EQ(join_thread(&dumper), 0);
    CHECK_CONTAINS(dump, "dump of 2 fibers");
    CHECK_CONTAINS(dump, "fiber 2 on worker 0: stealable, not started, cancelled\n");
    CHECK_EQ(counters_of_all_workers().fibers, 2);
    CHECK_EQ(faden_join(fiber), 0);
}

static int grow_trees_until_cancelled(void *unused)
{
    int depth = 2;

    (void)unused;
    while (faden_status() == 0)
        CHECK_EQ(grow_tree(&depth), 16);
    return 0;
}

WORKERS_TEST(a_dump_lists_no_fiber_twice_while_fibers_are_stolen)
{
    faden_fiber *grower = spawn(grow_trees_until_cancelled, NULL);

    for (int round = 0; round < scaled(20); round++) {
        CHECK_EQ(take_dump(NULL), 0);
        for (const char *entry = dump; (entry = strstr(entry + 1, "\nfiber "));) {
            char label[32];
            (void)snprintf(label, sizeof label, "\nfiber %lu ", strtoul(entry + 7, NULL, 10));
            CHECK(!strstr(entry + 1, label));
        }
    }
    CHECK_EQ(cancel_and_join(grower), 0);
}

static int note_three_and_a_plain_one(void *unused)
{
    faden_group group = {0};

    (void)unused;
    noted = 0;
    spawn_stealable_in(&group, note, "a");
    spawn_stealable_in(&group, note, "b");
    spawn_stealable_in(&group, note, "c");
    spawn_in(&group, 0, note, "d");
    return faden_group_wait(&group);
}

TEST(seeds_try_every_order_of_starting_and_each_repeats_its_own)
{
    char seen[24 * 5 + 1] = "", first[sizeof order];

    for (uint64_t seed = 1; seed < 2000 && strlen(seen) < sizeof seen - 1; seed++) {
        const faden_config config = {.seed = seed, .backend = FADEN_BACKEND_EPOLL};
        CHECK_EQ(faden_run(&config, note_three_and_a_plain_one, NULL), 0);
        if (strstr(seen, order))
            continue;
        (void)snprintf(seen + strlen(seen), 6, "%.4s ", order);
        memcpy(first, order, sizeof order);
        CHECK_EQ(faden_run(&config, note_three_and_a_plain_one, NULL), 0);
        CHECK_STR(order, first);
    }
    CHECK_EQ(strlen(seen), sizeof seen - 1);
}
