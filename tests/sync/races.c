/* Hand-overs under contention, between fibers on several workers, plain threads and runtimes. */
#include "sched/support.h"

static int run_runtime(void *arg)
{
    const struct thread *inner = arg;
    return faden_run(&(faden_config){.workers = 2}, inner->fn, inner->arg);
}

enum {
    FIBERS = 4,
    THREADS = 2,
    PLAYERS = FIBERS + THREADS + 1
};

/* Run fn in fibers, in plain threads and in a fiber of a second runtime, all at once. */
static void play_everywhere(faden_fn *fn, void *arg)
{
    struct thread threads[THREADS], runtime, inner = {.fn = fn, .arg = arg};
    faden_group group = {.policy = FADEN_WAIT_ALL};

    for (int i = 0; i < THREADS; i++)
        start_thread(&threads[i], fn, arg);
    start_thread(&runtime, run_runtime, &inner);
    for (int turn = 0; turn < FIBERS; turn++)
        spawn_in(&group, turn, fn, arg);
    CHECK_EQ(faden_group_wait(&group), 0);
    for (int i = 0; i < THREADS; i++)
        CHECK_EQ(join_thread(&threads[i]), 0);
    CHECK_EQ(join_thread(&runtime), 0);
}

struct table {
    faden_mutex mutex;
    faden_cond turn_changed;
    faden_sem seats;
    faden_chan *bowls[2];
    shared_int players, seated;
    int count;
};

static int count_under_the_mutex(void *arg)
{
    struct table *table = arg;

    for (int i = 0; i < scaled(500); i++) {
        faden_mutex_lock(&table->mutex);
        const int count = table->count;
        faden_yield();
        table->count = count + 1;
        faden_mutex_unlock(&table->mutex);
    }
    return 0;
}

WORKERS_TEST(a_mutex_excludes_fibers_threads_and_other_runtimes)
{
    struct table table = {0};

    play_everywhere(count_under_the_mutex, &table);
    CHECK_EQ(table.count, PLAYERS * scaled(500));
}

static int count_in_turn(void *arg)
{
    struct table *table = arg;
    const int place = table->players++;

    faden_mutex_lock(&table->mutex);
    for (int i = 0; i < scaled(50); i++) {
        while (table->count % PLAYERS != place)
            CHECK_EQ(faden_cond_wait(&table->turn_changed, &table->mutex), 0);
        table->count++;
        faden_cond_broadcast(&table->turn_changed);
    }
    faden_mutex_unlock(&table->mutex);
    return 0;
}

WORKERS_TEST(a_condition_wakes_fibers_threads_and_other_runtimes)
{
    struct table table = {0};

    play_everywhere(count_in_turn, &table);
    CHECK_EQ(table.count, PLAYERS * scaled(50));
}

static int compete_for_seats(void *arg)
{
    struct table *table = arg;

    for (int i = 0; i < scaled(500); i++) {
        FADEN_TIMEOUT(i % 20 * FADEN_US);
        if (faden_sem_wait(&table->seats) < 0)
            continue;
        CHECK(++table->seated <= 2);
        faden_yield();
        table->seated--;
        faden_sem_post(&table->seats, 1);
    }
    return 0;
}

WORKERS_TEST(a_semaphore_loses_no_permit_to_a_timeout)
{
    struct table table = {0};

    faden_sem_post(&table.seats, 2);
    play_everywhere(compete_for_seats, &table);
    for (int i = 0; i < 3; i++)
        CHECK_EQ(faden_sem_try_wait(&table.seats), i < 2 ? 0 : -EAGAIN);
}

/* Take a ball from either bowl, and put it in either. The two lock orders meet here too. */
static int juggle(void *arg)
{
    struct table *table = arg;

    for (int i = 0; i < scaled(500); i++) {
        int ball;
        faden_case take[] = {faden_case_recv(table->bowls[i % 2], &ball),
                             faden_case_recv(table->bowls[1 - i % 2], &ball),
                             faden_case_timer(i % 20 * FADEN_US)};
        faden_case put[] = {faden_case_send(table->bowls[0], &ball),
                            faden_case_send(table->bowls[1], &ball)};

        if (faden_select(take, COUNT_OF(take)) == 2)
            continue;
        faden_yield();
        CHECK(faden_select(put, COUNT_OF(put)) >= 0);
    }
    return 0;
}

WORKERS_TEST(selects_lose_and_double_no_item)
{
    struct table table = {.bowls = {int_channel(1), int_channel(1)}};
    int first = 0, second = 0;

    CHECK(send_int(table.bowls[0], 1) == 0 && send_int(table.bowls[1], 2) == 0);
    play_everywhere(juggle, &table);
    CHECK_EQ(faden_chan_try_recv(table.bowls[0], &first), 0);
    CHECK_EQ(faden_chan_try_recv(table.bowls[1], &second), 0);
    CHECK_EQ(first * second, 2);
    faden_chan_free(table.bowls[0]);
    faden_chan_free(table.bowls[1]);
}

TEST(a_plain_thread_obeys_no_scope_but_a_timer_case)
{
    faden_chan *chan = int_channel(0);
    const faden_time start = faden_now();
    int item;
    faden_case cases[] = {faden_case_recv(chan, &item), faden_case_timer(5 * FADEN_MS)};
    FADEN_TIMEOUT(0);
    FADEN_SHIELD(0);

    CHECK_EQ(faden_select(cases, COUNT_OF(cases)), 1);
    CHECK(faden_now() - start >= 5 * FADEN_MS);
    faden_chan_free(chan);
}

struct contest {
    faden_chan *chan;
    faden_time limit;
};

static int receive_within_the_limit(void *arg)
{
    const struct contest *contest = arg;
    int item;
    {
        FADEN_TIMEOUT(contest->limit);
        item = receive_int(contest->chan);
    }

    /* A loser that woke the fiber again would cut this short. */
    FADEN_SHIELD(FADEN_FOREVER);
    const faden_time start = faden_now();
    CHECK_EQ(faden_sleep(30 * FADEN_US), 0);
    CHECK(faden_now() - start >= 30 * FADEN_US);
    return item;
}

static int send_one(void *chan)
{
    return send_int(chan, 1);
}

WORKERS_TEST(of_a_timeout_a_cancel_and_a_hand_over_exactly_one_wins)
{
    struct contest contest = {.chan = int_channel(0)};
    uint64_t random = 1;

    for (int round = 0; round < scaled(1000); round++) {
        contest.limit = random_below(&random, 40) * FADEN_US;
        faden_fiber *receiver = spawn_on(1, receive_within_the_limit, &contest);
        faden_fiber *sender = spawn_on(2, send_one, contest.chan);

        CHECK_EQ(faden_sleep(random_below(&random, 40) * FADEN_US), 0);
        faden_cancel(receiver);
        const int sent = cancel_and_join(sender), received = faden_join(receiver);
        if (sent == 0)
            CHECK_EQ(received, 1);
        else
            CHECK(sent == -ECANCELED && (received == -ECANCELED || received == -ETIMEDOUT));
    }
    faden_chan_free(contest.chan);
}

static int cancel_and_detach(void *fiber)
{
    faden_cancel(fiber);
    faden_detach(fiber);
    return 0;
}

WORKERS_TEST(a_plain_thread_can_cancel_and_detach)
{
    for (int turn = 0; turn < scaled(200); turn++) {
        shared_int ended = 0;
        struct thread thread;

        start_thread(&thread, cancel_and_detach, spawn_on(turn, await_cancel, &ended));
        while (!ended)
            faden_sleep(20 * FADEN_US);
        CHECK_EQ(join_thread(&thread), 0);
    }
}

/* The thread is still inside its call when the runtime that it woke is torn down. */
TEST(a_runtime_may_end_the_moment_that_a_thread_has_woken_it)
{
    faden_chan *chan = int_channel(0);

    for (int round = 0; round < scaled(300); round++) {
        struct thread thread;

        start_thread(&thread, send_one, chan);
        CHECK_EQ(faden_run(NULL, receive_int, chan), 1);
        CHECK_EQ(join_thread(&thread), 0);
    }
    faden_chan_free(chan);
}
