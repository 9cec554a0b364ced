#include "harness.h"

#include <faden.h>

#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static char text[1 << 16];
static uint64_t failed_seed;
static int runs_here;

/* Search, and leave in text what that printed. */
static int search(faden_search_options options, faden_fn *test, void *arg)
{
    int saved = dup(STDERR_FILENO), log = memfd_create("log", 0);
    options.failed_seed = &failed_seed;
    dup2(log, STDERR_FILENO);
    int result = faden_search_seeds(&options, test, arg);
    dup2(saved, STDERR_FILENO);
    ssize_t length = pread(log, text, sizeof text - 1, 0);
    text[length < 0 ? 0 : length] = '\0';
    close(saved);
    close(log);
    return result;
}

static int arrive(void *arrivals)
{
    return ++*(int *)arrivals;
}

/* Meets its fate if the last of four fibers runs first. */
static int race(void *fate)
{
    faden_fiber *fibers[4];
    int arrivals = 0, place = 0;
    runs_here++;
    for (int i = 0; i < 4; i++)
        REQUIRE(faden_spawn(&fibers[i], arrive, &arrivals) == 0);
    for (int i = 0; i < 4; i++)
        place = faden_join(fibers[i]);
    return place == 1 ? (*(int (**)(void))fate)() : 0;
}

static int search_for(int (*fate)(void))
{
    return search((faden_search_options){0}, race, &fate);
}

static void check_named_seed(const char *how)
{
    char line[256];
    (void)snprintf(line, sizeof line, "fails with FADEN_SEED=%" PRIu64 " (%s", failed_seed, how);
    CHECK(failed_seed > 0);
    CHECK_CONTAINS(text, line);
}

static int give_an_error(void)
{
    return -EPROTO;
}

TEST(the_seed_that_fails_is_named_and_replays_in_this_process)
{
    char seed[32];
    runs_here = 0;
    CHECK_EQ(search_for(give_an_error), -EPROTO);
    check_named_seed("it returned -");
    CHECK_EQ(runs_here, 0);

    uint64_t found = failed_seed;
    (void)snprintf(seed, sizeof seed, "%" PRIu64, found);
    setenv("FADEN_SEED", seed, 1);
    for (int i = 0; i < 100; i++)
        CHECK_EQ(search_for(give_an_error), -EPROTO);
    unsetenv("FADEN_SEED");
    CHECK_EQ(runs_here, 100);
    CHECK_EQ(failed_seed, found);
}

static int fail_an_assertion(void)
{
    (void)signal(SIGABRT, SIG_DFL);
    abort();
}

static int exit_early(void)
{
    _exit(0);
}

static int exit_badly(void)
{
    _exit(3);
}

TEST(a_test_that_ends_its_process_has_failed)
{
    CHECK_EQ(search_for(fail_an_assertion), -ENOTRECOVERABLE);
    check_named_seed("it died of signal 6");
    CHECK_EQ(search_for(exit_badly), -ENOTRECOVERABLE);
    check_named_seed("it exited with status 3");
    CHECK_EQ(search_for(exit_early), -ENOTRECOVERABLE);
    check_named_seed("its process ended before it returned");
}

TEST(a_death_is_noticed_although_sigchld_is_ignored)
{
    (void)signal(SIGCHLD, SIG_IGN);
    CHECK_EQ(search_for(fail_an_assertion), -ENOTRECOVERABLE);
    (void)signal(SIGCHLD, SIG_DFL);
    check_named_seed("");
}

static int wait_for_ever(void)
{
    faden_sem never = {0};
    return faden_sem_wait(&never);
}

TEST(a_deadlock_is_a_failure)
{
    if (test_is_sanitized() || test_is_emulated())
        SKIP("the tool has threads of its own");
    CHECK_EQ(search_for(wait_for_ever), -ENOTRECOVERABLE);
    CHECK_CONTAINS(text, "deadlock");
    check_named_seed("it died of signal");
}

static int sleep_for_an_hour(void *runs)
{
    if (runs)
        ++*(int *)runs;
    return faden_sleep(3600 * FADEN_SEC);
}

TEST(a_run_that_hangs_is_a_failure)
{
    faden_search_options options = {
        .config = &(faden_config){.seed = 77}, .time_limit = 50 * FADEN_MS, .real_clock = true};
    CHECK_EQ(search(options, sleep_for_an_hour, NULL), -ENOTRECOVERABLE);
    CHECK_EQ(failed_seed, 77);
    check_named_seed("it was still running after 50 ms");
}

TEST(a_sound_test_runs_once_for_each_seed_on_the_virtual_clock)
{
    int *runs = mmap(NULL, sizeof *runs, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    REQUIRE(runs != MAP_FAILED);
    faden_search_options options = {.config = &(faden_config){.seed = UINT64_MAX - 5}, .seeds = 20};
    CHECK_EQ(search(options, sleep_for_an_hour, runs), 0);
    CHECK_EQ(*runs, 20);
    CHECK_EQ(failed_seed, 0);
    CHECK_STR(text, "");
    munmap(runs, sizeof *runs);
}

TEST(a_malformed_seed_is_an_error)
{
    static const char *const malformed[] = {"x",  "12x", "-1",   "+1",
                                            " 1", "0",   "0x10", "18446744073709551616"};
    runs_here = 0;
    for (size_t i = 0; i < sizeof malformed / sizeof *malformed; i++) {
        setenv("FADEN_SEED", malformed[i], 1);
        CHECK_EQ(search_for(give_an_error), -EINVAL);
        CHECK_CONTAINS(text, "FADEN_SEED must be a decimal number");
    }
    unsetenv("FADEN_SEED");
    CHECK_EQ(runs_here, 0);
}

TEST(a_bad_config_is_not_blamed_on_a_seed)
{
    faden_search_options options = {.config = &(faden_config){.workers = 2}};
    CHECK_EQ(search(options, sleep_for_an_hour, NULL), -EINVAL);
    CHECK_EQ(failed_seed, 0);
    CHECK_EQ(faden_search_seeds(NULL, NULL, NULL), -EINVAL);
}

FIBER_TEST(a_fiber_cannot_search)
{
    CHECK_EQ(faden_search_seeds(NULL, sleep_for_an_hour, NULL), -EBUSY);
}
