/* Groups: the three policies, and that no fiber outlives the wait. */
#include "sched/support.h"

struct job {
    int seconds, result;
};

static int do_job(void *arg)
{
    const struct job *job = arg;
    const int slept = faden_sleep(job->seconds * FADEN_SEC);
    return slept < 0 ? slept : job->result;
}

/* Run jobs that end with these results after 1, 2 and 3 seconds. The outcome is the group's result
 * and how long it took. */
static struct job run_jobs(faden_group *group, int first, int second, int third)
{
    struct job jobs[] = {{3, third}, {1, first}, {2, second}};
    const faden_time start = faden_now();

    for (size_t i = 0; i < COUNT_OF(jobs); i++)
        spawn_in(group, 0, do_job, &jobs[i]);
    const int result = faden_group_wait(group);
    return (struct job){(int)((faden_now() - start) / FADEN_SEC), result};
}

static bool is(struct job outcome, int result, int seconds)
{
    return outcome.result == result && outcome.seconds == seconds;
}

VIRTUAL_TEST(by_default_the_first_failure_ends_a_group)
{
    faden_group group = {0};

    CHECK(is(run_jobs(&group, 5, -EIO, -EPIPE), -EIO, 2));
    CHECK(is(run_jobs(&group, 5, 6, 7), 0, 3));
    CHECK_EQ(faden_group_wait(&group), 0);
}

VIRTUAL_TEST(the_first_success_can_end_a_group)
{
    faden_group group = {.policy = FADEN_FIRST_SUCCESS};

    CHECK(is(run_jobs(&group, -EIO, 7, -EPIPE), 0, 2));
    CHECK(is(run_jobs(&group, -EIO, -EPIPE, -EBADF), -EIO, 3));
    CHECK(is(run_jobs(&group, 0, 0, 0), 0, 1));
    CHECK_EQ(group.policy, FADEN_FIRST_SUCCESS);
}

VIRTUAL_TEST(a_group_can_wait_for_all)
{
    faden_group group = {.policy = FADEN_WAIT_ALL};

    CHECK(is(run_jobs(&group, 0, -EIO, -EPIPE), -EIO, 3));
    CHECK(is(run_jobs(&group, 1, 2, 3), 0, 3));
}

VIRTUAL_TEST(a_cancelled_group_starts_its_fibers_cancelled_until_the_wait)
{
    faden_group group = {0};

    faden_group_cancel(&group);
    CHECK(is(run_jobs(&group, 0, 0, 0), -ECANCELED, 0));
    CHECK(is(run_jobs(&group, 0, 0, 0), 0, 3));
}

VIRTUAL_TEST(a_wait_that_runs_out_of_time_says_so_under_any_policy)
{
    for (enum faden_policy policy = FADEN_FIRST_FAILURE; policy <= FADEN_WAIT_ALL; policy++) {
        faden_group group = {.policy = policy};
        FADEN_TIMEOUT(2500 * FADEN_MS);
        const int early = policy == FADEN_FIRST_FAILURE ? 0 : -EIO;

        CHECK(is(run_jobs(&group, early, early, 0), -ETIMEDOUT, 2));
        CHECK(is(run_jobs(&group, 0, 0, 0), -ETIMEDOUT, 0));
    }
}

static int take_a_minute_to_stop(void *ended)
{
    FADEN_SHIELD(60 * FADEN_SEC);
    return await_cancel(ended);
}

VIRTUAL_TEST(what_ended_a_group_first_is_what_the_wait_returns)
{
    struct job failure = {1, -EIO};
    shared_int ended = 0;
    faden_group group = {0};
    FADEN_TIMEOUT(10 * FADEN_SEC);

    spawn_in(&group, 0, take_a_minute_to_stop, &ended);
    spawn_in(&group, 0, do_job, &failure);
    CHECK_EQ(faden_sleep(2 * FADEN_SEC), 0);
    faden_group_cancel(&group);
    CHECK_EQ(faden_group_wait(&group), -EIO);
    CHECK_EQ(ended, 1);
}

WORKERS_TEST(a_failure_cancels_the_rest_before_anybody_waits)
{
    int failure = -EIO;
    shared_int ended = 0;
    faden_group group = {0};

    for (int turn = 0; turn < 8; turn++)
        spawn_in(&group, turn, await_cancel, &ended);
    spawn_in(&group, 1, return_int, &failure);
    while (ended < 8)
        CHECK_EQ(faden_sleep(FADEN_MS), 0);
    spawn_in(&group, 2, await_cancel, &ended);
    CHECK_EQ(faden_group_wait(&group), -EIO);
    CHECK_EQ(ended, 9);
}

struct family {
    faden_group group;
    shared_int places, ended;
};

static int add_siblings(void *arg)
{
    struct family *family = arg;

    for (int i = 0; i < 2; i++) {
        const int place = family->places--;
        if (place > 0)
            spawn_in(&family->group, place, add_siblings, family);
    }
    return count_one(&family->ended);
}

WORKERS_TEST(members_may_add_to_a_group_during_the_wait)
{
    struct family family = {.places = scaled(2000)};

    spawn_in(&family.group, 1, add_siblings, &family);
    CHECK_EQ(faden_group_wait(&family.group), 0);
    CHECK_EQ(family.ended, scaled(2000) + 1);
}

static int cancel_group(void *group)
{
    faden_group_cancel(group);
    return 0;
}

WORKERS_TEST(a_member_or_a_plain_thread_may_cancel_a_group)
{
    faden_group group = {.policy = FADEN_WAIT_ALL};
    struct thread thread;

    spawn_in(&group, 1, await_cancel, NULL);
    spawn_in(&group, 2, cancel_group, &group);
    CHECK_EQ(faden_group_wait(&group), -ECANCELED);

    spawn_in(&group, 1, await_cancel, NULL);
    start_thread(&thread, cancel_group, &group);
    CHECK_EQ(faden_group_wait(&group), -ECANCELED);
    join_thread(&thread);
}

struct branch {
    int height;
    shared_int *leaves_ended;
};

static int grow(void *arg)
{
    const struct branch *parent = arg;
    struct branch branch = {parent->height - 1, parent->leaves_ended};
    faden_group group = {.policy = FADEN_WAIT_ALL};

    if (parent->height == 0)
        return await_cancel(parent->leaves_ended);
    for (int turn = 0; turn < 3; turn++)
        spawn_in(&group, branch.height + turn, grow, &branch);
    return faden_group_wait(&group);
}

WORKERS_TEST(cancellation_reaches_every_descendant)
{
    for (faden_time delay = 0; delay < 5 * FADEN_MS; delay = 2 * delay + 20 * FADEN_US) {
        shared_int ended = 0;
        faden_fiber *root = spawn(grow, &(struct branch){4, &ended});

        CHECK_EQ(faden_sleep(delay), 0);
        CHECK_EQ(cancel_and_join(root), -ECANCELED);
        CHECK_EQ(ended, 3 * 3 * 3 * 3);
    }
}

WORKERS_TEST(a_group_block_cancels_and_waits_as_it_ends)
{
    shared_int ended = 0;
    {
        FADEN_GROUP(group);
        FADEN_GROUP(never_used);
        CHECK_EQ(never_used.policy, FADEN_FIRST_FAILURE);
        for (int turn = 0; turn < 8; turn++)
            spawn_in(&group, turn, await_cancel, &ended);
    }
    CHECK_EQ(ended, 8);
}

static int add_to_group(void *group)
{
    return faden_group_spawn(group, NULL, await_cancel, NULL);
}

WORKERS_TEST(a_fiber_may_return_after_adding_to_a_group_that_is_not_on_its_stack)
{
    faden_group *on_heap = calloc(1, sizeof *on_heap);
    FADEN_GROUP(on_my_stack);

    REQUIRE(on_heap);
    CHECK_EQ(faden_join(spawn_on(1, add_to_group, &on_my_stack)), 0);
    CHECK_EQ(faden_join(spawn_on(1, add_to_group, on_heap)), 0);
    faden_group_end(on_heap);
    free(on_heap);
}

WORKERS_TEST(a_group_may_be_freed_as_soon_as_its_wait_returns)
{
    for (int round = 0; round < scaled(2000); round++) {
        faden_group *group = calloc(1, sizeof *group);

        REQUIRE(group);
        group->policy = FADEN_FIRST_SUCCESS;
        for (int turn = 0; turn < 3; turn++)
            spawn_in(group, round + turn, turn ? do_nothing : await_cancel, NULL);
        CHECK_EQ(faden_group_wait(group), 0);
        explicit_bzero(group, sizeof *group);
        free(group);
    }
}

FIBER_TEST(a_failed_spawn_leaves_a_group_closed)
{
    faden_group group = {0};
    CHECK_EQ(faden_group_spawn(&group, NULL, NULL, NULL), -EINVAL);
}

VIRTUAL_TEST(a_group_is_as_new_after_one_wait_while_another_has_yet_to_return)
{
    struct job failure = {1, -EIO};
    faden_group group = {0};

    spawn_in(&group, 0, do_job, &failure);
    faden_fiber *onlooker = spawn(wait_for_group, &group);
    CHECK_EQ(faden_group_wait(&group), -EIO);
    CHECK(is(run_jobs(&group, 0, 0, 0), 0, 3));
    CHECK_EQ(faden_join(onlooker), -EIO);
}
