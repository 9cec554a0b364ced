#include "offload/pool.h"
#include "harness.h"
#include "offload/threads.h"
#include "sched/seccomp.h"

#include <faden.h>

#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

/* Holds helper threads until the test lets them through. */
static sem_t gate;
static atomic_int entered, passed, discarded;

static void shut_gate(void)
{
    sem_init(&gate, 0, 0);
    entered = passed = discarded = 0;
}

static int wait_at_gate(void *arg)
{
    (void)arg;
    entered++;
    sem_wait(&gate);
    passed++;
    return 7;
}

static void let_through(int count)
{
    while (count-- > 0)
        sem_post(&gate);
}

static void await_count(const atomic_int *counter, int count)
{
    while (*counter < count)
        faden_sleep(FADEN_MS);
}

static int offload_to_gate(void *arg)
{
    return faden_offload(wait_at_gate, arg);
}

static int gate_in_pool(void *pool)
{
    return faden__pool_call(pool, wait_at_gate, NULL);
}

static int add_one(void *number)
{
    errno = EDOM;
    return *(const int *)number + 1;
}

WORKERS_TEST(offload_returns_the_result_and_leaves_errno_alone)
{
    errno = EXDEV;
    CHECK_EQ(faden_offload(add_one, &(int){41}), 42);
    CHECK_EQ(errno, EXDEV);
    CHECK_EQ(faden_offload(NULL, NULL), -EINVAL);
}

TEST(offload_needs_a_fiber)
{
    CHECK_EQ(faden_offload(add_one, &(int){0}), -EPERM);
}

IO_TEST(the_worker_serves_while_a_job_blocks_and_a_cancel_waits_for_the_job)
{
    faden_fiber *fiber;
    shut_gate();
    REQUIRE(faden_spawn(&fiber, offload_to_gate, NULL) == 0);
    await_count(&entered, 1);

    faden_cancel(fiber);
    CHECK_EQ(faden_sleep(5 * FADEN_MS), 0);
    let_through(1);
    CHECK_EQ(faden_join(fiber), 7);
}

VIRTUAL_TEST(a_fiber_that_is_out_of_time_starts_no_job)
{
    shut_gate();
    FADEN_TIMEOUT(0);
    CHECK_EQ(faden_offload(wait_at_gate, NULL), -ETIMEDOUT);
    CHECK_EQ(entered, 0);
}

WORKERS_TEST(jobs_past_the_limit_wait_their_turn)
{
    faden_group group = {0};
    faden_spawn_options anywhere = {.worker = FADEN_ANY_WORKER};
    shut_gate();
    for (int i = 0; i < 100; i++)
        REQUIRE(faden_group_spawn(&group, &anywhere, offload_to_gate, NULL) == 0);
    await_count(&entered, 64);
    faden_sleep(10 * FADEN_MS);
    CHECK_EQ(entered, 64);

    let_through(100);
    CHECK_EQ(faden_group_wait(&group), 0);
    CHECK_EQ(passed, 100);
}

FIBER_TEST(a_job_that_has_not_started_is_withdrawn_and_other_pools_go_on)
{
    static struct faden__pool pool = {.limit = 1};
    faden_fiber *first;
    shut_gate();
    REQUIRE(faden_spawn(&first, gate_in_pool, &pool) == 0);
    await_count(&entered, 1);
    {
        FADEN_TIMEOUT(5 * FADEN_MS);
        CHECK_EQ(gate_in_pool(&pool), -ETIMEDOUT);
    }
    CHECK_EQ(faden_offload(add_one, &(int){1}), 2);

    let_through(1);
    CHECK_EQ(faden_join(first), 7);
    CHECK_EQ(faden__pool_call(&pool, add_one, &(int){2}), 3);
    CHECK_EQ(entered, 1);
}

static void run_at_gate(struct faden__job *job)
{
    wait_at_gate(job);
}

static void free_job(struct faden__job *job)
{
    free(job);
    discarded++;
}

static int run_abandonable(void *pool)
{
    struct faden__job *job = malloc(sizeof *job);
    REQUIRE(job);
    *job = (struct faden__job){.run = run_at_gate, .discard = free_job};
    int result = faden__pool_run(pool, job);
    if (result == 0)
        free(job);
    return result; /* NOLINT(clang-analyzer-unix.Malloc): after a failure the pool has the job */
}

FIBER_TEST(an_abandoned_job_is_discarded_once_and_only_after_it_has_run)
{
    static struct faden__pool pool = {.limit = 1};
    faden_fiber *running, *queued;
    shut_gate();
    REQUIRE(faden_spawn(&running, run_abandonable, &pool) == 0);
    REQUIRE(faden_spawn(&queued, run_abandonable, &pool) == 0);
    await_count(&entered, 1);

    faden_cancel(running);
    CHECK_EQ(faden_join(running), -ECANCELED);
    CHECK_EQ(discarded, 0);
    faden_cancel(queued);
    CHECK_EQ(faden_join(queued), -ECANCELED);
    CHECK_EQ(discarded, 1);

    let_through(2);
    CHECK_EQ(run_abandonable(&pool), 0);
    CHECK_EQ(passed, 2);
    CHECK_EQ(discarded, 2);
}

static int mark(void *ran)
{
    *(bool *)ran = true;
    return 0;
}

static int race_deadlines(void *pool)
{
    for (int i = 0; i < 300; i++) {
        bool ran = false;
        FADEN_TIMEOUT(i % 60 * FADEN_US);
        int result = faden__pool_call(pool, mark, &ran);
        CHECK_EQ(result, ran ? 0 : -ETIMEDOUT);
    }
    return 0;
}

WORKERS_TEST(a_job_that_races_a_deadline_either_runs_or_times_out)
{
    static struct faden__pool pool = {.limit = 2};
    faden_group group = {0};
    faden_spawn_options anywhere = {.worker = FADEN_ANY_WORKER};
    for (int i = 0; i < 8; i++)
        REQUIRE(faden_group_spawn(&group, &anywhere, race_deadlines, &pool) == 0);
    CHECK_EQ(faden_group_wait(&group), 0);
}

static int count_unblocked(void *arg)
{
    (void)arg;
    sigset_t mask;
    pthread_sigmask(SIG_BLOCK, NULL, &mask);
    return !sigismember(&mask, SIGINT) + !sigismember(&mask, SIGPIPE) +
           !sigismember(&mask, SIGCHLD);
}

FIBER_TEST(helpers_block_signals_and_the_worker_does_not)
{
    CHECK_EQ(faden_offload(count_unblocked, NULL), 0);
    CHECK_EQ(count_unblocked(NULL), 3);
}

/* A thread that has been joined may still be listed for a moment. */
static bool helpers_vanish(void)
{
    for (int tries = 0; tries < 2000 && threads_named("faden-helper") > 0; tries++)
        usleep(1000);
    return threads_named("faden-helper") == 0;
}

FIBER_TEST(an_idle_helper_retires_and_a_later_job_starts_another)
{
    static struct faden__pool pool = {.limit = 1, .linger = FADEN_MS};
    for (int i = 0; i < 3; i++) {
        CHECK_EQ(faden__pool_call(&pool, add_one, &i), i + 1);
        CHECK(helpers_vanish());
    }
}

static int offload_often(void *arg)
{
    (void)arg;
    REQUIRE(helpers_vanish());
    for (int i = 0; i < 20; i++)
        CHECK_EQ(faden_offload(add_one, &i), i + 1);
    return threads_named("faden-helper");
}

TEST(jobs_in_a_row_share_one_helper_which_ends_with_the_run)
{
    CHECK_EQ(faden_run(NULL, offload_often, NULL), 1);
    CHECK(helpers_vanish());
}

static void offload_in_a_new_runtime(void)
{
    CHECK_EQ(faden_run(NULL, offload_often, NULL), 1);
}

FIBER_TEST(a_forked_child_does_not_count_on_its_parents_helpers)
{
    if (test_is_sanitized() || test_is_emulated())
        SKIP("the tool cannot start threads after a threaded fork");
    char output[512];
    CHECK_EQ(faden_offload(add_one, &(int){0}), 1);
    CHECK_EQ(test_in_child(offload_in_a_new_runtime, output, sizeof output), 0);
    CHECK_STR(output, "");
}

FIBER_TEST(a_job_fails_when_no_thread_can_start)
{
#ifndef __GLIBC__
    SKIP("only glibc takes a default stack size that cannot be mapped");
#endif
    pthread_attr_t usual, impossible;
    REQUIRE(pthread_getattr_default_np(&usual) == 0);
    if (test_is_sanitized() || test_is_emulated()) {
        pthread_attr_destroy(&usual);
        SKIP("the tool sizes thread stacks itself");
    }
    pthread_attr_init(&impossible);
    pthread_attr_setstacksize(&impossible, SIZE_MAX / 8 * 7);
    REQUIRE(pthread_setattr_default_np(&impossible) == 0);
    CHECK_EQ(faden_offload(add_one, &(int){0}), -EAGAIN);

    /* A fiber that keeps trying starves no other. */
    shut_gate();
    let_through(1);
    REQUIRE(faden_spawn(NULL, wait_at_gate, NULL) == 0);
    for (int tries = 0; tries < 10000 && !passed; tries++)
        CHECK_EQ(faden_offload(add_one, &(int){0}), -EAGAIN);
    CHECK_EQ(passed, 1);

    pthread_setattr_default_np(&usual);
    CHECK_EQ(faden_offload(add_one, &(int){0}), 1);
    pthread_attr_destroy(&impossible);
    pthread_attr_destroy(&usual);
}

static int nap(void *arg)
{
    (void)arg;
    return usleep(20000);
}

VIRTUAL_TEST(the_virtual_clock_stands_still_for_a_job)
{
    faden_time start = faden_now();
    FADEN_TIMEOUT(FADEN_MS);
    CHECK_EQ(faden_offload(nap, NULL), 0);
    CHECK_EQ(faden_now(), start);
}

static void refuse_threads(void)
{
    judge_system_calls(SYS_clone, SYS_clone3, SECCOMP_RET_ERRNO | EAGAIN, SECCOMP_RET_ALLOW);
}

static struct faden__pool first_pool = {.limit = 4}, second_pool = {.limit = 4};

static int receive_in_second_pool(void *chan)
{
    return faden__pool_call(&second_pool, receive_int, chan);
}

/* Two threads in all. The second pool gets one that is idle, and later one that becomes so. */
static int share_two_threads(void *unused)
{
    faden_group group = {0};

    (void)unused;
    shut_gate();
    spawn_in(&group, 0, gate_in_pool, &first_pool);
    spawn_in(&group, 0, gate_in_pool, &first_pool);
    await_count(&entered, 2);
    refuse_threads();
    let_through(1);
    await_count(&passed, 1);
    while (faden__pool_call(&second_pool, do_nothing, NULL) == -EAGAIN)
        faden_sleep(FADEN_MS);
    CHECK_EQ(threads_named("faden-helper"), 2);

    faden_chan *chan = int_channel(0);
    faden_fiber *receiver = spawn(receive_in_second_pool, chan);
    spawn_in(&group, 0, gate_in_pool, &second_pool);
    let_others_park();
    let_through(2);
    CHECK_EQ(faden_group_wait(&group), 0);
    CHECK_EQ(send_int(chan, 0), 0);
    return faden_join(receiver);
}

TEST(when_no_thread_can_start_a_pool_gets_the_idle_ones_of_another)
{
    struct child child = {.fn = share_two_threads};

    if (is_instrumented())
        SKIP("needs a filter on system calls, and the tool starts threads of its own");
    run_child(&child);
    CHECK_EQ(child.status, 0);
    CHECK_STR(child.output, "");
}

static int run_another_runtime(void *unused)
{
    return faden_run(NULL, do_nothing, unused);
}

static int outlast_another_runtime(void *unused)
{
    static struct faden__pool keeper = {.limit = 1, .linger = 1, .keeps_threads = true};
    struct thread other;

    CHECK_EQ(faden__pool_call(&keeper, do_nothing, unused), 0);
    start_thread(&other, run_another_runtime, NULL);
    CHECK_EQ(join_thread(&other), 0);
    CHECK_EQ(faden_sleep(10 * FADEN_MS), 0);
    return (int)keeper.threads;
}

TEST(a_pool_can_keep_its_threads_until_the_last_runtime_ends)
{
    CHECK_EQ(faden_run(NULL, outlast_another_runtime, NULL), 1);
    while (threads_named("faden-helper") > 0) /* a joined thread leaves /proc a moment later */
        block_for(FADEN_MS);
}
