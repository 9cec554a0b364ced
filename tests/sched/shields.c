/* Shields and graces: how long they put off a cancellation or an outer deadline. */
#include "sched/support.h"

/* Wait to be interrupted, and return how many seconds that took. */
static int seconds_until(int reason)
{
    const faden_time start = faden_now();

    CHECK_EQ(faden_sleep(FADEN_FOREVER), reason);
    CHECK_EQ((faden_now() - start) % FADEN_SEC, 0);
    return (int)((faden_now() - start) / FADEN_SEC);
}

/* Run fn, and cancel it after ten seconds. */
static int cancel_after_ten_seconds(faden_fn *fn)
{
    faden_fiber *fiber = spawn(fn, NULL);

    CHECK_EQ(faden_sleep(10 * FADEN_SEC), 0);
    return cancel_and_join(fiber);
}

static int shield_before_the_cancel(void *unused)
{
    (void)unused;
    FADEN_SHIELD(3 * FADEN_SEC);
    return seconds_until(-ECANCELED);
}

VIRTUAL_TEST(grace_is_counted_from_a_cancel_that_comes_later)
{
    CHECK_EQ(cancel_after_ten_seconds(shield_before_the_cancel), 13);
}

static int shield_twice_after_the_cancel(void *unused)
{
    CHECK_EQ(seconds_until(-ECANCELED), 10);
    CHECK_EQ(shield_before_the_cancel(unused), 3);
    CHECK_EQ(seconds_until(-ECANCELED), 0);
    return shield_before_the_cancel(unused);
}

VIRTUAL_TEST(grace_is_counted_from_a_shield_that_comes_later)
{
    CHECK_EQ(cancel_after_ten_seconds(shield_twice_after_the_cancel), 3);
}

VIRTUAL_TEST(a_second_cancel_does_not_restart_the_grace)
{
    faden_fiber *fiber = spawn(shield_before_the_cancel, NULL);

    faden_cancel(fiber);
    CHECK_EQ(faden_sleep(2 * FADEN_SEC), 0);
    CHECK_EQ(cancel_and_join(fiber), 3);
}

VIRTUAL_TEST(a_shield_puts_off_an_outer_deadline)
{
    FADEN_TIMEOUT(10 * FADEN_SEC);
    for (int expected = 13; expected > 0; expected -= 10) {
        FADEN_SHIELD(3 * FADEN_SEC);
        CHECK_EQ(seconds_until(-ETIMEDOUT), expected);
    }
    CHECK_EQ(seconds_until(-ETIMEDOUT), 0);
}

VIRTUAL_TEST(a_shield_alone_limits_nothing)
{
    faden_scope shield;

    faden_shield(&shield, FADEN_SEC);
    CHECK_EQ(faden_sleep(HOUR), 0);
    CHECK(!faden_scope_expired(&shield));
    faden_scope_end(&shield);
}

VIRTUAL_TEST(a_negative_grace_is_no_grace)
{
    FADEN_TIMEOUT(10 * FADEN_SEC);
    FADEN_SHIELD(-5 * FADEN_SEC);
    CHECK_EQ(seconds_until(-ETIMEDOUT), 10);
}

static int nest_shields(void *unused)
{
    (void)unused;
    FADEN_SHIELD(5 * FADEN_SEC);
    FADEN_SHIELD(HOUR);
    CHECK_EQ(seconds_until(-ECANCELED), 15);
    FADEN_SHIELD(FADEN_FOREVER);
    return seconds_until(-ECANCELED);
}

VIRTUAL_TEST(an_inner_shield_never_outlasts_an_outer_one)
{
    CHECK_EQ(cancel_after_ten_seconds(nest_shields), 0);

    FADEN_TIMEOUT(10 * FADEN_SEC);
    FADEN_SHIELD(5 * FADEN_SEC);
    FADEN_SHIELD(HOUR);
    CHECK_EQ(seconds_until(-ETIMEDOUT), 15);
}

VIRTUAL_TEST(a_shield_puts_off_a_deadline_begun_inside_an_outer_shield)
{
    FADEN_SHIELD(FADEN_SEC);
    FADEN_TIMEOUT(10 * FADEN_SEC);
    FADEN_SHIELD(FADEN_SEC);
    CHECK_EQ(seconds_until(-ETIMEDOUT), 11);
}

static int time_out_inside_a_shield(void *unused)
{
    CHECK_EQ(await_cancel(unused), -ECANCELED);
    FADEN_SHIELD(FADEN_FOREVER);
    CHECK_EQ(faden_sleep(HOUR), 0);
    CHECK_EQ(faden_yield(), 0);
    FADEN_TIMEOUT(2 * FADEN_SEC);
    return seconds_until(-ETIMEDOUT);
}

VIRTUAL_TEST(a_deadline_inside_a_shield_works_as_usual)
{
    CHECK_EQ(cancel_after_ten_seconds(time_out_inside_a_shield), 2);
}

VIRTUAL_TEST(a_shield_expires_when_its_grace_is_used_up_and_reset_gives_more)
{
    faden_scope shield;
    FADEN_TIMEOUT(0);

    faden_shield(&shield, 3 * FADEN_SEC);
    CHECK_EQ(faden_sleep(FADEN_SEC), 0);
    CHECK(!faden_scope_expired(&shield));
    CHECK_EQ(seconds_until(-ETIMEDOUT), 2);
    CHECK(faden_scope_expired(&shield));
    faden_scope_reset(&shield, 7 * FADEN_SEC);
    CHECK(!faden_scope_expired(&shield));
    CHECK_EQ(seconds_until(-ETIMEDOUT), 7);
    faden_scope_end(&shield);
    CHECK(faden_scope_expired(&shield));
}

static int measure_life(void *unused)
{
    (void)unused;
    return seconds_until(-ECANCELED);
}

static int join_behind_a_shield(void *unused)
{
    FADEN_SHIELD(5 * FADEN_SEC);
    return faden_join(spawn(measure_life, unused));
}

static int work_twelve_seconds(void *unused)
{
    (void)unused;
    return faden_sleep(12 * FADEN_SEC);
}

static int wait_behind_a_shield(void *unused)
{
    faden_group group = {0};
    FADEN_SHIELD(5 * FADEN_SEC);

    spawn_in(&group, 0, work_twelve_seconds, unused);
    return faden_group_wait(&group);
}

VIRTUAL_TEST(a_shield_around_a_wait_protects_the_children)
{
    CHECK_EQ(cancel_after_ten_seconds(join_behind_a_shield), 15);
    CHECK_EQ(cancel_after_ten_seconds(wait_behind_a_shield), 0);
}

static int finish_the_request(void *requests)
{
    FADEN_SHIELD(PATIENCE);
    const int request = receive_int(requests);
    return faden_sleep(FADEN_MS) + request;
}

WORKERS_TEST(a_shield_holds_against_a_cancel_from_another_worker)
{
    faden_chan *requests = int_channel(0);
    faden_fiber *fiber = spawn_on(1, finish_the_request, requests);

    let_others_park();
    faden_cancel(fiber);
    let_others_park();
    CHECK_EQ(send_int(requests, 8), 0);
    CHECK_EQ(faden_join(fiber), 8);
    faden_chan_free(requests);
}

static int compute_past_the_grace(void *status)
{
    FADEN_SHIELD(20 * FADEN_MS);

    block_for(20 * FADEN_MS);
    return *(int *)status = faden_yield();
}

FIBER_TEST(grace_runs_from_the_shield_in_a_fiber_that_starts_cancelled)
{
    faden_group group = {0};
    int result = 0;

    faden_group_cancel(&group);
    spawn_in(&group, 0, compute_past_the_grace, &result);
    CHECK_EQ(faden_group_wait(&group), -ECANCELED);
    CHECK_EQ(result, -ECANCELED);
}

static int compute_until_the_grace_is_used_up(void *shielded)
{
    const faden_time end = faden_now() + PATIENCE;
    faden_scope shield;

    faden_shield(&shield, FADEN_MS);
    faden_sem_post(shielded, 1);
    while (!faden_scope_expired(&shield) && faden_now() < end)
        block_for(FADEN_MS);
    faden_scope_end(&shield);
    return faden_scope_expired(&shield);
}

static int cancel_a_computation(void *unused)
{
    faden_sem shielded = {0};
    faden_fiber *fiber = spawn_on(1, compute_until_the_grace_is_used_up, &shielded);

    (void)unused;
    CHECK_EQ(faden_sem_wait(&shielded), 0);
    return cancel_and_join(fiber);
}

TEST(a_shield_expires_in_a_fiber_that_never_parks)
{
    CHECK_EQ(faden_run(&(faden_config){.workers = 2}, cancel_a_computation, NULL), true);
}

static int clean_up_after_a_grace(void *unused)
{
    FADEN_GRACE(5 * FADEN_SEC);
    CHECK_EQ(seconds_until(-ECANCELED), 15);
    return shield_before_the_cancel(unused);
}

VIRTUAL_TEST(a_shield_works_after_a_grace_has_run_out)
{
    CHECK_EQ(cancel_after_ten_seconds(clean_up_after_a_grace), 3);
}

VIRTUAL_TEST(a_grace_delays_an_outer_deadline_and_a_shield_adds_to_it)
{
    FADEN_TIMEOUT(10 * FADEN_SEC);
    FADEN_GRACE(5 * FADEN_SEC);
    FADEN_SHIELD(3 * FADEN_SEC);
    CHECK_EQ(seconds_until(-ETIMEDOUT), 18);
}

static int ask_for_grace_in_a_shield(void *unused)
{
    FADEN_SHIELD(FADEN_SEC);
    FADEN_GRACE(HOUR);
    return shield_before_the_cancel(unused);
}

VIRTUAL_TEST(a_grace_never_outlasts_an_outer_shield)
{
    CHECK_EQ(cancel_after_ten_seconds(ask_for_grace_in_a_shield), 11);
}

static int cancel_scope_in_two_seconds(void *scope)
{
    CHECK_EQ(faden_sleep(2 * FADEN_SEC), 0);
    faden_scope_cancel(scope);
    return 0;
}

VIRTUAL_TEST(a_cancelled_scope_of_any_kind_fails_its_calls_until_it_ends)
{
    void (*const begins[])(faden_scope *, faden_time) = {faden_timeout, faden_shield, faden_grace};

    FADEN_SHIELD(HOUR);
    for (size_t i = 0; i < COUNT_OF(begins); i++) {
        faden_scope scope;
        begins[i](&scope, HOUR);
        faden_detach(spawn(cancel_scope_in_two_seconds, &scope));
        CHECK_EQ(seconds_until(-ECANCELED), 2);
        CHECK_EQ(shield_before_the_cancel(NULL), 3);
        faden_scope_reset(&scope, HOUR);
        CHECK_EQ(seconds_until(-ECANCELED), 0);
        faden_scope_end(&scope);
        CHECK(faden_scope_expired(&scope));
        CHECK_EQ(faden_sleep(FADEN_SEC), 0);
    }
}

VIRTUAL_TEST(an_open_shield_puts_off_the_cancel_of_a_scope_around_it)
{
    faden_scope scope;

    faden_deadline(&scope, FADEN_FOREVER);
    faden_detach(spawn(cancel_scope_in_two_seconds, &scope));
    CHECK_EQ(shield_before_the_cancel(NULL), 5);
    faden_scope_end(&scope);
}

static int cancel_scope(void *scope)
{
    faden_scope_cancel(scope);
    return 0;
}

FIBER_TEST(a_yield_reports_a_scope_that_was_cancelled_meanwhile)
{
    faden_scope scope;

    faden_deadline(&scope, FADEN_FOREVER);
    faden_detach(spawn(cancel_scope, &scope));
    CHECK_EQ(faden_yield(), -ECANCELED);
    faden_scope_end(&scope);
}

static int read_status_while_cancelled(void *unused)
{
    (void)unused;
    CHECK_EQ(faden_status(), -ECANCELED);
    CHECK_EQ(faden_time_left(), 0);
    FADEN_SHIELD(3 * FADEN_SEC);
    CHECK_EQ(faden_time_left(), 3 * FADEN_SEC);
    return faden_status();
}

VIRTUAL_TEST(status_and_time_left_follow_the_limits_in_force)
{
    CHECK_EQ(cancel_and_join(spawn(read_status_while_cancelled, NULL)), 0);
    CHECK_EQ(faden_time_left(), FADEN_FOREVER);

    FADEN_TIMEOUT(10 * FADEN_SEC);
    CHECK_EQ(faden_sleep(4 * FADEN_SEC), 0);
    CHECK_EQ(faden_status(), 0);
    CHECK_EQ(faden_time_left(), 6 * FADEN_SEC);
    {
        FADEN_SHIELD(3 * FADEN_SEC);
        CHECK_EQ(faden_time_left(), 9 * FADEN_SEC);
        CHECK_EQ(faden_sleep(8 * FADEN_SEC), 0);
    }
    CHECK_EQ(faden_status(), -ETIMEDOUT);
    CHECK_EQ(faden_time_left(), 0);
}

FIBER_TEST(status_and_time_left_never_yield)
{
    shared_int runs = 0;
    faden_fiber *other = spawn(count_one, &runs);

    FADEN_TIMEOUT(0);
    for (int i = 0; i < 10000; i++)
        REQUIRE(faden_status() == -ETIMEDOUT && faden_time_left() == 0);
    CHECK_EQ(runs, 0);
    faden_join(other);
}

TEST(a_plain_thread_has_no_limits)
{
    FADEN_TIMEOUT(0);
    CHECK_EQ(faden_status(), 0);
    CHECK_EQ(faden_time_left(), FADEN_FOREVER);
}
