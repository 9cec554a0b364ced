/* Timeouts and deadlines. On the virtual clock, every time is exact. */
#include "sched/seccomp.h"

static void check_times_out_after(faden_time duration)
{
    const faden_time start = faden_now();
    CHECK_EQ(faden_sleep(FADEN_FOREVER), -ETIMEDOUT);
    CHECK_EQ(faden_now() - start, duration);
}

VIRTUAL_TEST(a_timeout_covers_every_call_inside_it_and_none_after)
{
    {
        FADEN_TIMEOUT(10 * FADEN_SEC);
        CHECK_EQ(faden_sleep(3 * FADEN_SEC), 0);
        CHECK_EQ(faden_sleep(3 * FADEN_SEC), 0);
        check_times_out_after(4 * FADEN_SEC);
    }
    CHECK_EQ(faden_sleep(HOUR), 0);
}

VIRTUAL_TEST(a_deadline_is_a_reading_of_the_clock)
{
    const faden_time when = faden_now() + HOUR;

    CHECK_EQ(faden_sleep(FADEN_SEC), 0);
    FADEN_DEADLINE(when);
    CHECK_EQ(faden_sleep(2 * HOUR), -ETIMEDOUT);
    CHECK_EQ(faden_now(), when);
}

VIRTUAL_TEST(a_limit_in_the_past_strikes_at_once)
{
    const faden_time limits[] = {0, -1, INT64_MIN};

    for (size_t i = 0; i < COUNT_OF(limits); i++) {
        {
            FADEN_TIMEOUT(limits[i]);
            check_times_out_after(0);
        }
        FADEN_DEADLINE(limits[i]);
        check_times_out_after(0);
    }
}

VIRTUAL_TEST(the_earliest_deadline_holds_and_only_its_scope_has_expired)
{
    faden_scope outer, inner;

    faden_timeout(&outer, 10 * FADEN_SEC);
    faden_timeout(&inner, FADEN_SEC);
    check_times_out_after(FADEN_SEC);
    CHECK(faden_scope_expired(&inner) && !faden_scope_expired(&outer));
    faden_scope_end(&inner);

    faden_deadline(&inner, FADEN_FOREVER);
    check_times_out_after(9 * FADEN_SEC);
    CHECK(!faden_scope_expired(&inner) && faden_scope_expired(&outer));
    faden_scope_end(&inner);
    faden_scope_end(&outer);
}

VIRTUAL_TEST(an_ended_scope_keeps_its_answer_and_wakes_nobody)
{
    faden_scope kept, missed;

    faden_timeout(&kept, 2 * FADEN_SEC);
    faden_timeout(&missed, FADEN_SEC);
    check_times_out_after(FADEN_SEC);
    faden_scope_end(&missed);
    CHECK_EQ(faden_sleep(FADEN_MS), 0);
    faden_scope_end(&kept);

    const faden_time start = faden_now();
    CHECK_EQ(faden_sleep(HOUR), 0);
    CHECK_EQ(faden_now() - start, HOUR);
    CHECK(faden_scope_expired(&missed) && !faden_scope_expired(&kept));
}

VIRTUAL_TEST(the_block_macros_end_their_scope_however_the_block_is_left)
{
    for (int i = 0; i < 3; i++) {
        FADEN_TIMEOUT(0);
        FADEN_SHIELD(0);
        FADEN_DEADLINE(0);
        if (i == 0)
            continue;
        if (i == 1)
            break;
    }
    CHECK_EQ(faden_sleep(FADEN_SEC), 0);
}

/* Each call could succeed without waiting, so only the rule stops it. */
static void check_calls_do_nothing(int reason)
{
    faden_chan *chan = int_channel(2);
    faden_mutex mutex = {0};
    faden_cond cond = {0};
    faden_sem sem = {0};
    int item = 5;
    faden_case send = faden_case_send(chan, &item);

    CHECK_EQ(faden_chan_try_send(chan, &item), 0);
    faden_sem_post(&sem, 1);
    faden_mutex_lock(&mutex);

    CHECK_EQ(faden_yield(), reason);
    CHECK_EQ(faden_sleep(0), reason);
    CHECK_EQ(faden_sleep(FADEN_SEC), reason);
    CHECK_EQ(send_int(chan, 6), reason);
    CHECK_EQ(receive_int(chan), reason);
    CHECK_EQ(faden_select(&send, 1), reason);
    CHECK_EQ(faden_sem_wait(&sem), reason);
    CHECK_EQ(faden_cond_wait(&cond, &mutex), reason);

    faden_mutex_unlock(&mutex);
    CHECK_EQ(faden_sem_try_wait(&sem), 0);
    CHECK_EQ(faden_chan_try_recv(chan, &item), 0);
    CHECK_EQ(faden_chan_try_recv(chan, &item), -EAGAIN);
    CHECK_EQ(faden_try_select(&send, 1), 0);
    CHECK_EQ(faden_join(spawn(return_int, &item)), 5);
    faden_chan_free(chan);
}

VIRTUAL_TEST(a_past_deadline_is_sticky)
{
    FADEN_TIMEOUT(FADEN_SEC);
    check_times_out_after(FADEN_SEC);
    check_calls_do_nothing(-ETIMEDOUT);
}

static int be_cancelled_and_late(void *unused)
{
    (void)unused;
    check_calls_do_nothing(-ECANCELED);
    FADEN_TIMEOUT(-HOUR);
    check_calls_do_nothing(-ECANCELED);
    return 0;
}

VIRTUAL_TEST(cancellation_is_sticky_and_goes_before_a_deadline)
{
    CHECK_EQ(cancel_and_join(spawn(be_cancelled_and_late, NULL)), 0);
}

VIRTUAL_TEST(reset_moves_a_deadline_either_way_and_revives_it)
{
    faden_scope scope;

    faden_timeout(&scope, HOUR);
    CHECK_EQ(faden_sleep(FADEN_SEC), 0);
    faden_scope_reset(&scope, FADEN_SEC);
    check_times_out_after(FADEN_SEC);
    faden_scope_reset(&scope, 2 * HOUR);
    CHECK(!faden_scope_expired(&scope));
    check_times_out_after(2 * HOUR);
    faden_scope_reset(&scope, FADEN_FOREVER);
    CHECK_EQ(faden_sleep(HOUR), 0);
    faden_scope_end(&scope);
}

static int pump_five_times(void *idle)
{
    for (int i = 0; i < 5; i++) {
        CHECK_EQ(faden_sleep(9 * FADEN_SEC), 0);
        CHECK(!faden_scope_expired(idle));
        faden_scope_reset(idle, 10 * FADEN_SEC);
    }
    return await_cancel(NULL);
}

VIRTUAL_TEST(pumps_keep_their_parents_idle_timeout_alive)
{
    const faden_time start = faden_now();
    faden_group pumps = {0};
    faden_scope idle;

    faden_timeout(&idle, 10 * FADEN_SEC);
    spawn_in(&pumps, 0, pump_five_times, &idle);
    spawn_in(&pumps, 0, pump_five_times, &idle);
    {
        FADEN_TIMEOUT(HOUR); /* the reset must show through an inner scope */
        CHECK_EQ(faden_group_wait(&pumps), -ETIMEDOUT);
    }
    CHECK_EQ(faden_now() - start, 55 * FADEN_SEC);
    faden_scope_end(&idle);
}

static int shorten_scope(void *scope)
{
    CHECK_EQ(faden_sleep(FADEN_SEC), 0);
    faden_scope_reset(scope, FADEN_SEC);
    return 0;
}

VIRTUAL_TEST(another_fiber_can_bring_a_parked_fibers_deadline_forward)
{
    const faden_time limits[] = {HOUR, FADEN_FOREVER};

    for (size_t i = 0; i < COUNT_OF(limits); i++) {
        faden_scope scope;

        faden_timeout(&scope, limits[i]);
        CHECK_EQ(faden_spawn(NULL, shorten_scope, &scope), 0);
        check_times_out_after(2 * FADEN_SEC);
        faden_scope_end(&scope);
    }
}

static int sleep_an_hour(void *unused)
{
    (void)unused;
    return faden_sleep(HOUR);
}

VIRTUAL_TEST(a_child_inherits_no_scope)
{
    faden_fiber *child;
    {
        FADEN_TIMEOUT(FADEN_SEC);
        child = spawn(sleep_an_hour, NULL);
        check_times_out_after(FADEN_SEC);
    }
    CHECK_EQ(faden_join(child), 0);
}

FIBER_TEST(scopes_allocate_nothing)
{
    static faden_scope scopes[1000];
    const size_t before = test_heap_in_use();

    for (size_t i = 0; i < COUNT_OF(scopes); i++) {
        (i % 2 ? faden_timeout : faden_shield)(&scopes[i], HOUR);
        faden_scope_reset(&scopes[i], 2 * HOUR);
    }
    CHECK_EQ(test_heap_in_use(), before);
    for (size_t i = COUNT_OF(scopes); i-- > 0;)
        faden_scope_end(&scopes[i]);
}

/* The clock is exempt: it needs the kernel only on machines with a poor clock source. */
static int use_scopes_without_the_kernel(void *unused)
{
    (void)unused;
    judge_system_calls(SYS_exit_group, SYS_clock_gettime, SECCOMP_RET_ALLOW,
                       SECCOMP_RET_KILL_PROCESS);
    for (int i = 0; i < 10000; i++) {
        faden_scope scope;
        FADEN_SHIELD(HOUR);

        faden_timeout(&scope, HOUR);
        faden_scope_reset(&scope, HOUR + i);
        faden_scope_end(&scope);
    }
    _exit(EXIT_SUCCESS);
}

TEST(scopes_make_no_system_call)
{
    if (is_instrumented())
        SKIP("the tool makes system calls of its own");

    struct child child = {.fn = use_scopes_without_the_kernel};
    run_child(&child);
    CHECK_EQ(child.status, 0);
}
