/* Where a block is in force, and where it is not. */
#include "posix/compare.h"

#include <setjmp.h>

static int report_parking(void *unused)
{
    (void)unused;
    return sleeping_parks();
}

FIBER_TEST(blocks_nest_and_are_not_inherited)
{
    CHECK(!sleeping_parks());
    {
        FADEN_INTERCEPT();
        {
            FADEN_INTERCEPT();
            errno = EDOM;
        }
        CHECK_EQ(errno, EDOM);
        CHECK(sleeping_parks());
        CHECK_EQ(faden_join(spawn(report_parking, NULL)), false);
    }
    CHECK(!sleeping_parks());
}

TEST(a_block_does_nothing_outside_a_fiber)
{
    FADEN_INTERCEPT();
    CHECK_EQ(usleep(1), 0);
}

static int end_without_beginning(void *unused)
{
    (void)unused;
    faden_intercept_end();
    return 0;
}

TEST(ending_a_block_that_was_never_begun_aborts)
{
    struct child child = {.fn = end_without_beginning};
    run_child(&child);
    CHECK(died_of(child.status, SIGABRT));
    CHECK_CONTAINS(child.output, "outside any intercepting block");
}

static void destroy_without_parking(void *was_called)
{
    *(bool *)was_called = true;
    CHECK(!sleeping_parks());
}

static int exit_inside_a_block(void *was_called)
{
    static const faden_key key = {.destroy = destroy_without_parking};

    REQUIRE(faden_key_set(&key, was_called) == 0);
    FADEN_INTERCEPT();
    faden_exit(7);
}

static int return_inside_a_block(void *unused)
{
    (void)unused;
    faden_intercept_begin();
    return 0;
}

FIBER_TEST(a_block_ends_with_its_fiber)
{
    bool was_called = false;
    CHECK_EQ(faden_join(spawn(exit_inside_a_block, &was_called)), 7);
    CHECK(was_called);
    for (int i = 0; i < 3; i++) {
        CHECK_EQ(faden_join(spawn(return_inside_a_block, NULL)), 0);
        CHECK_EQ(faden_join(spawn(report_parking, NULL)), false);
    }
}

static struct link handlers_link;
static volatile sig_atomic_t handler_wrote, handler_parked;

static void write_in_handler(int number)
{
    (void)number;
    /* NOLINTBEGIN(bugprone-signal-handler): they make only safe calls */
    handler_wrote = write_hello(&handlers_link.near) == 5;
    handler_parked = sleeping_parks();
    /* NOLINTEND(bugprone-signal-handler) */
}

static void write_in_informed_handler(int number, siginfo_t *info, void *context)
{
    if (info->si_signo == number && context)
        write_in_handler(number);
}

static void check_handler_runs_as_in_libc(void)
{
    handler_wrote = false;
    handler_parked = true;
    raise(SIGUSR1);
    CHECK(handler_wrote && !handler_parked);
}

FIBER_TEST(a_signal_handler_never_parks_and_ignores_the_deadline)
{
    const struct sigaction informed = {.sa_sigaction = write_in_informed_handler,
                                       .sa_flags = SA_SIGINFO};
    struct sigaction old;
    handlers_link = blocking_link();
    FADEN_INTERCEPT();
    {
        FADEN_TIMEOUT(0);
        CHECK(signal(SIGUSR1, write_in_handler) == SIG_DFL);
        check_handler_runs_as_in_libc();
        CHECK(sigaction(SIGUSR1, &informed, &old) == 0 && old.sa_handler == write_in_handler);
        check_handler_runs_as_in_libc();
    }
    CHECK(sigaction(SIGUSR1, NULL, &old) == 0 && old.sa_sigaction == write_in_informed_handler);
    CHECK(signal(SIGKILL, write_in_handler) == SIG_ERR);
    signal(SIGUSR1, SIG_DFL);
    CHECK(sleeping_parks());
    close_link(handlers_link);
}

static sigjmp_buf escape;

static void jump_out(int number)
{
    siglongjmp(escape, number);
}

FIBER_TEST(a_handler_that_jumps_out_affects_only_its_own_block)
{
    if (test_is_sanitized())
        SKIP("sanitizers lose track of a long jump on a fiber");
    signal(SIGUSR1, jump_out);
    if (!sigsetjmp(escape, true))
        raise(SIGUSR1);
    signal(SIGUSR1, SIG_DFL);
    FADEN_INTERCEPT();
    CHECK(sleeping_parks());
}

IO_TEST(the_child_of_a_fork_makes_libcs_calls_and_leaves_the_block)
{
    static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

    pid_t child;
    {
        FADEN_INTERCEPT();
        pthread_mutex_lock(&mutex);
        child = fork();
        pthread_mutex_unlock(&mutex);
        if (child == 0 && (usleep(100) || poll(NULL, 0, 1) || pthread_mutex_lock(&mutex)))
            _exit(1);
    }
    if (child == 0)
        _exit(0);
    int status = -1;
    CHECK(waitpid(child, &status, 0) == child && status == 0);
}

static int read_with_a_deadline(void *fd)
{
    FADEN_TIMEOUT(FADEN_MS);
    return (int)faden_read(*(int *)fd, &(char){0}, 1);
}

static struct link quiet;

static void look_often(void)
{
    faden_case input = faden_case_poll(quiet.near, POLLIN);
    for (int i = 0; i < 100; i++)
        CHECK_EQ(faden_try_select(&input, 1), -EAGAIN);
}

/* Past a deadline, the program's own polls would be slowed down, and its reads would cut. */
IO_TEST(fadens_own_calls_are_left_alone_inside_a_block)
{
    quiet = blocking_link();
    FADEN_INTERCEPT();
    CHECK_EQ(read_with_a_deadline(&quiet.near), -ETIMEDOUT);
    {
        FADEN_TIMEOUT(0);
        CHECK(!parks(look_often));
    }
    CHECK_EQ(faden_write(quiet.far, "x", 1), 1);
    CHECK_EQ(read_byte(&quiet.near), 'x');
    close_link(quiet);
}
