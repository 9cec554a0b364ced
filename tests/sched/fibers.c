/* Spawning, yielding, ending, joining, detaching and cancelling. */
#include "sched/support.h"

struct writer {
    char *text;
    char letter;
};

static int write_three_times(void *arg)
{
    const struct writer *writer = arg;
    for (int i = 0; i < 3; i++) {
        writer->text[strlen(writer->text)] = writer->letter;
        CHECK_EQ(faden_yield(), 0);
    }
    return 0;
}

FIBER_TEST(the_ready_queue_is_first_in_first_out)
{
    char text[16] = "";
    struct writer writers[] = {{text, 'a'}, {text, 'b'}, {text, 'c'}};
    faden_group group = {0};

    for (size_t i = 0; i < COUNT_OF(writers); i++)
        spawn_in(&group, 0, write_three_times, &writers[i]);
    CHECK_EQ(faden_group_wait(&group), 0);
    CHECK_STR(text, "abcabcabc");
}

FIBER_TEST(calls_that_cannot_park_never_switch)
{
    shared_int ran = 0;
    faden_fiber *witness = spawn(count_one, &ran);
    faden_chan *chan = int_channel(1);
    faden_sem sem = {0};

    for (int i = 0; i < scaled(5000); i++) {
        FADEN_TIMEOUT(0);
        faden_fiber *fiber = spawn(do_nothing, NULL);
        faden_cancel(fiber);
        faden_detach(fiber);
        faden_sem_post(&sem, 1);
        CHECK_EQ(faden_sem_try_wait(&sem), 0);
        CHECK_EQ(faden_chan_try_send(chan, &i), 0);
        CHECK_EQ(faden_chan_try_recv(chan, &i), 0);
    }
    CHECK_EQ(ran, 0);
    CHECK_EQ(faden_join(witness), 0);
    CHECK_EQ(ran, 1);
    faden_chan_free(chan);
}

WORKERS_TEST(join_returns_the_result_whether_or_not_the_fiber_has_ended)
{
    int results[] = {0, 42, -EIO, INT32_MIN, INT32_MAX, -ETIME};

    for (size_t i = 0; i < COUNT_OF(results); i++) {
        CHECK_EQ(faden_join(spawn_on(1, return_int, &results[i])), results[i]);
        faden_fiber *early = spawn_on(1, return_int, &results[i]);
        let_others_park();
        faden_cancel(early);
        CHECK_EQ(faden_join(early), results[i]);
    }
}

static int join_other(void *fiber)
{
    return faden_join(fiber);
}

WORKERS_TEST(any_fiber_may_join_a_handle)
{
    int result = 9;
    CHECK_EQ(faden_join(spawn_on(2, join_other, spawn_on(1, return_int, &result))), 9);
}

static int exit_from_below(int depth) /* NOLINT(misc-no-recursion) */
{
    FADEN_TIMEOUT(HOUR);
    if (depth == 0)
        faden_exit(17);
    return depth > 0 ? exit_from_below(depth - 1) : 0;
}

static int exit_with_everything_open(void *ended)
{
    faden_group outer = {0};
    FADEN_SHIELD(HOUR);
    FADEN_GROUP(inner);

    spawn_in(&outer, 1, await_cancel, ended);
    spawn_in(&inner, 2, await_cancel, ended);
    spawn_in(&inner, 3, await_cancel, ended);
    return exit_from_below(5);
}

WORKERS_TEST(exit_ends_open_groups_and_scopes_from_any_depth)
{
    shared_int ended = 0;
    CHECK_EQ(faden_join(spawn(exit_with_everything_open, &ended)), 17);
    CHECK_EQ(ended, 3);
}

TEST(the_main_fiber_may_exit)
{
    shared_int ended = 0;
    CHECK_EQ(faden_run(NULL, exit_with_everything_open, &ended), 17);
    CHECK_EQ(ended, 3);
}

WORKERS_TEST(a_fiber_that_is_cancelled_first_still_runs)
{
    for (int turn = 0; turn < 100; turn++) {
        shared_int ran = 0;
        CHECK_EQ(cancel_and_join(spawn_on(turn, await_cancel, &ran)), -ECANCELED);
        CHECK_EQ(ran, 1);
    }
}

WORKERS_TEST(cancel_wakes_a_parked_fiber_and_may_be_repeated)
{
    faden_fiber *fiber = spawn_on(1, await_cancel, NULL);
    let_others_park();
    faden_cancel(fiber);
    faden_cancel(fiber);
    CHECK_EQ(cancel_and_join(fiber), -ECANCELED);
}

WORKERS_TEST(cancel_reaches_a_fiber_that_only_yields)
{
    faden_fiber *fiber = spawn_on(1, yield_until_cancelled, NULL);
    let_others_park();
    CHECK_EQ(cancel_and_join(fiber), 0);
}

static int yield_when_cancelled(void *unused)
{
    shared_int ran = 0;

    CHECK_EQ(await_cancel(unused), -ECANCELED);
    CHECK_EQ(faden_spawn(NULL, count_one, &ran), 0);
    CHECK_EQ(faden_yield(), -ECANCELED);
    return ran;
}

FIBER_TEST(yield_yields_even_when_cancelled)
{
    CHECK_EQ(cancel_and_join(spawn(yield_when_cancelled, NULL)), 1);
}

static int clean_up_slowly(void *ended)
{
    CHECK_EQ(await_cancel(NULL), -ECANCELED);
    FADEN_SHIELD(HOUR);
    CHECK_EQ(faden_sleep(5 * FADEN_MS), 0);
    count_one(ended);
    return 3;
}

WORKERS_TEST(a_join_that_runs_out_of_time_cancels_the_fiber_and_still_waits)
{
    shared_int ended = 0;
    FADEN_TIMEOUT(2 * FADEN_MS);

    CHECK_EQ(faden_join(spawn_on(1, clean_up_slowly, &ended)), 3);
    CHECK_EQ(ended, 1);
    CHECK_EQ(faden_join(spawn_on(1, clean_up_slowly, &ended)), 3);
    CHECK_EQ(ended, 2);
}

static int descend(void *arg)
{
    int depth = *(int *)arg - 1;
    return depth == 0 ? await_cancel(NULL) : faden_join(spawn_on(depth, descend, &depth));
}

WORKERS_TEST(cancellation_runs_down_a_long_chain_of_joins)
{
    int depth = scaled(3000);
    faden_fiber *top = spawn(descend, &depth);

    CHECK_EQ(faden_sleep(20 * FADEN_MS), 0);
    CHECK_EQ(cancel_and_join(top), -ECANCELED);
}

static int post_permit(void *sem)
{
    faden_sem_post(sem, 1);
    return 0;
}

WORKERS_TEST(a_fiber_can_be_detached_before_or_after_it_ends)
{
    faden_sem ran = {0};

    for (int turn = 0; turn < scaled(1000); turn++) {
        faden_fiber *late = spawn_on(turn, post_permit, &ran);
        faden_detach(spawn_on(turn, post_permit, &ran));
        CHECK_EQ(faden_sem_wait(&ran), 0);
        CHECK_EQ(faden_sem_wait(&ran), 0);
        faden_detach(late);
    }
    let_others_park();
}

static int sleep_a_second(void *unused)
{
    (void)unused;
    return faden_sleep(FADEN_SEC);
}

static int spawn_and_be_cancelled(void *child)
{
    *(faden_fiber **)child = spawn(sleep_a_second, NULL);
    return await_cancel(NULL);
}

VIRTUAL_TEST(cancellation_does_not_reach_a_child_that_is_not_waited_for)
{
    faden_fiber *child = NULL;
    CHECK_EQ(cancel_and_join(spawn(spawn_and_be_cancelled, &child)), -ECANCELED);
    CHECK_EQ(faden_join(child), 0);
}

WORKERS_TEST(spawn_refuses_bad_arguments)
{
    const int workers[] = {FADEN_WORKER(faden_worker_count()), -3, INT32_MAX, INT32_MIN};
    faden_fiber *fiber;

    CHECK_EQ(faden_spawn(&fiber, NULL, NULL), -EINVAL);
    for (size_t i = 0; i < COUNT_OF(workers); i++) {
        const faden_spawn_options options = {.worker = workers[i]};
        CHECK_EQ(faden_spawn_with(&fiber, &options, do_nothing, NULL), -EINVAL);
    }
    CHECK_EQ(faden_spawn_with(&fiber, NULL, do_nothing, NULL), 0);
    CHECK_EQ(faden_join(fiber), 0);
}

TEST(calls_that_need_a_fiber_are_refused_outside_one)
{
    static const faden_key key;
    faden_group group = {0};

    CHECK_EQ(faden_spawn(NULL, do_nothing, NULL), -EPERM);
    CHECK_EQ(faden_yield(), -EPERM);
    CHECK_EQ(faden_sleep(0), -EPERM);
    CHECK_EQ(faden_sleep(FADEN_MS), -EPERM);
    CHECK_EQ(faden_worker_index(), -EPERM);
    CHECK_EQ(faden_worker_count(), -EPERM);
    CHECK_EQ(faden_group_spawn(&group, NULL, do_nothing, NULL), -EPERM);
    CHECK_EQ(faden_group_wait(&group), -EPERM);
    CHECK_EQ(faden_key_set(&key, &group), -EPERM);
    CHECK(faden_key_get(&key) == NULL);
    CHECK(faden_backend_name() == NULL);
}
