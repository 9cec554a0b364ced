#include "harness.h"
#include "process/signal.h"

#include <faden.h>
#include <faden/signal.h>

#include <pthread.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

static faden_signals *catch_user_signals(void)
{
    faden_signals *signals;
    REQUIRE(faden_signals_open(&signals, (const int[]){SIGUSR1, SIGUSR2}, 2) == 0);
    return signals;
}

static void arrive(int number)
{
    REQUIRE(raise(number) == 0);
}

static int wait_for_one(void *signals)
{
    return faden_signals_wait(signals);
}

static int wait_briefly(faden_signals *signals)
{
    FADEN_TIMEOUT(5 * FADEN_MS);
    return faden_signals_wait(signals);
}

static sighandler_t disposition(int number)
{
    struct sigaction action;
    sigaction(number, NULL, &action);
    return action.sa_handler;
}

IO_TEST(a_signal_wakes_a_fiber_on_any_worker)
{
    faden_signals *signals = catch_user_signals();
    faden_fiber *waiter;
    faden_spawn_options far = {.worker = FADEN_WORKER(test_workers() - 1)};
    REQUIRE(faden_spawn_with(&waiter, &far, wait_for_one, signals) == 0);
    faden_sleep(2 * FADEN_MS);
    kill(getpid(), SIGUSR2);
    CHECK_EQ(faden_join(waiter), SIGUSR2);
    faden_signals_close(signals);
}

IO_TEST(no_arrival_is_lost_between_waits_and_a_flood_hides_no_other_signal)
{
    faden_signals *signals = catch_user_signals();
    errno = EDOM;
    for (int i = 0; i < 100; i++)
        arrive(SIGUSR1);
    arrive(SIGUSR2);
    CHECK_EQ(errno, EDOM);
    {
        FADEN_TIMEOUT(0);
        CHECK_EQ(faden_signals_wait(signals), -ETIMEDOUT);
    }
    CHECK_EQ(faden_signals_wait(signals), SIGUSR1);
    CHECK_EQ(faden_signals_wait(signals), SIGUSR2);
    for (int i = 1; i < 100; i++)
        CHECK_EQ(faden_signals_wait(signals), SIGUSR1);
    CHECK_EQ(wait_briefly(signals), -ETIMEDOUT);
    faden_signals_close(signals);
}

IO_TEST(each_arrival_goes_to_one_waiter_and_a_close_wakes_the_rest)
{
    faden_signals *signals = catch_user_signals();
    faden_group group = {.policy = FADEN_FIRST_SUCCESS};
    for (int i = 0; i < 3; i++)
        REQUIRE(faden_group_spawn(&group, NULL, wait_for_one, signals) == 0);
    arrive(SIGUSR1);
    CHECK_EQ(faden_group_wait(&group), 0);

    REQUIRE(faden_group_spawn(&group, NULL, wait_for_one, signals) == 0);
    faden_sleep(2 * FADEN_MS);
    faden_signals_close(signals);
    CHECK_EQ(faden_group_wait(&group), -EBADF);
}

FIBER_TEST(every_set_gets_every_arrival_and_the_last_restores_the_disposition)
{
    sighandler_t before = signal(SIGUSR1, SIG_IGN);
    faden_signals *first = catch_user_signals(), *second = catch_user_signals();
    arrive(SIGUSR1);
    CHECK_EQ(faden_signals_wait(first), SIGUSR1);
    faden_signals_close(first);
    arrive(SIGUSR1);
    CHECK_EQ(faden_signals_wait(second), SIGUSR1);
    CHECK_EQ(faden_signals_wait(second), SIGUSR1);
    faden_signals_close(second);
    CHECK(signal(SIGUSR1, before) == SIG_IGN);
    CHECK(disposition(SIGUSR2) == SIG_DFL);
}

TEST(a_set_can_be_opened_before_the_run)
{
    faden_signals *signals = catch_user_signals();
    arrive(SIGUSR2);
    CHECK_EQ(faden_signals_wait(signals), -EPERM);
    CHECK_EQ(faden_run(NULL, wait_for_one, signals), SIGUSR2);
    faden_signals_close(signals);
}

TEST(a_bad_set_is_refused_and_catches_nothing)
{
    const int bad[] = {0, -1, NSIG, SIGKILL, SIGSTOP, SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGUSR1};
    faden_signals *signals = NULL;
    CHECK_EQ(faden_signals_open(&signals, bad, 0), -EINVAL);
    for (size_t i = 0; i < sizeof bad / sizeof *bad; i++)
        CHECK_EQ(faden_signals_open(&signals, (const int[]){SIGUSR1, bad[i]}, 2), -EINVAL);
    CHECK(!signals && disposition(SIGUSR1) == SIG_DFL);
    faden_signals_close(signals);
}

FIBER_TEST(a_signal_to_a_forked_child_acts_as_before_and_does_not_reach_the_parent)
{
    faden_signals *signals = catch_user_signals();
    /* The signal is sent at once, so that it often beats the child's fork handlers. */
    for (int i = 0; i < 10; i++) {
        int status;
        pid_t child = fork();
        if (child == 0)
            _exit((int)sleep(20));
        REQUIRE(child > 0 && kill(child, SIGUSR1) == 0 && waitpid(child, &status, 0) == child);
        CHECK(WIFSIGNALED(status) && WTERMSIG(status) == SIGUSR1);
    }
    CHECK_EQ(wait_briefly(signals), -ETIMEDOUT);
    faden_signals_close(signals);
}

static atomic_bool notify_began, notify_ended;

static void notify_slowly(struct faden__subscription *subscription, int number)
{
    (void)subscription, (void)number;
    notify_began = true;
    poll(NULL, 0, 30);
    notify_ended = true;
}

static void *raise_on_this_thread(void *arg)
{
    arrive(SIGUSR1);
    return arg;
}

TEST(unsubscribing_waits_for_a_notify_that_is_running)
{
    struct faden__subscription subscription = {.notify = notify_slowly};
    pthread_t thread;
    REQUIRE(faden__signal_subscribe(&subscription, SIGUSR1) == 0);
    REQUIRE(pthread_create(&thread, NULL, raise_on_this_thread, NULL) == 0);
    while (!notify_began)
        usleep(100);
    faden__signal_unsubscribe(&subscription);
    CHECK(notify_ended);
    pthread_join(thread, NULL);
}
