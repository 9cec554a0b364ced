/* The same seed gives the same run, and a run can be read: traces, reports and the replay check. */
#include "sim/support.h"

#include <inttypes.h>
#include <pthread.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

/* Everything that fd holds, as a string to free. Closes fd. */
static char *contents(int fd)
{
    const size_t size = (size_t)lseek(fd, 0, SEEK_END);
    char *text = calloc(1, size + 1);
    REQUIRE(text && pread(fd, text, size, 0) == (ssize_t)size && close(fd) == 0);
    return text;
}

/* Real time, which must have no say in the order of anything. */
static int dawdle(void *unused)
{
    (void)unused;
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return nanosleep(&(struct timespec){.tv_nsec = now.tv_nsec % 50000}, NULL);
}

static int chatter(void *unused)
{
    while (faden_sleep((faden_time)faden_random_below(FADEN_SEC)) == 0) {
        FADEN_TIMEOUT(FADEN_SEC);
        char text[100];
        const int size = snprintf(text, sizeof text, "%" PRId64 " %" PRIu64, faden_wall_clock(),
                                  faden_random_below(1000));
        const int fd = faden_dial(faden_random_below(2) ? "db:7" : "udp:db:7");
        if (faden_offload(dawdle, unused) == 0 && faden_write(fd, text, (size_t)size) > 0)
            faden_sim_note("got %zd on %d", faden_read(fd, text, sizeof text), fd >= 0);
        faden_close(fd);
    }
    return 0;
}

static int run_cluster(void *trace)
{
    if (trace)
        CHECK_EQ(faden_sim_trace(*(int *)trace), 0);
    boot_host("db", serve_echo, NULL);
    boot_host("a", chatter, NULL);
    boot_host("b", chatter, NULL);
    return faden_sim_chaos(10 * FADEN_SEC, NULL);
}

static void *trace_of(void *seed)
{
    int fd = memfd_create("trace", MFD_CLOEXEC);
    CHECK_EQ(run_simulation(*(uint64_t *)seed, run_cluster, &fd), 0);
    return contents(fd);
}

TEST(a_seed_gives_one_trace_whatever_else_the_process_does)
{
    uint64_t seed = 1;
    char *first = trace_of(&seed), *other = trace_of(&(uint64_t){2});
    pthread_t threads[3];

    CHECK(strlen(first) > 5000 && strcmp(first, other) != 0);
    for (size_t i = 0; i < 3; i++)
        REQUIRE(pthread_create(&threads[i], NULL, trace_of, &seed) == 0);
    for (size_t i = 0; i < 3; i++) {
        void *again;
        REQUIRE(pthread_join(threads[i], &again) == 0);
        CHECK(strcmp(first, again) == 0);
        free(again);
    }
    free(first);
    free(other);
}

struct fate {
    faden_time date;
    uint64_t number;
};

static int learn_fate(void *arg)
{
    struct fate *fate = arg;
    *fate = (struct fate){faden_wall_clock(), faden_random_below(UINT64_MAX)};
    CHECK_EQ(faden_sleep(MINUTE), 0);
    CHECK_EQ(faden_wall_clock() - fate->date, MINUTE);
    return 0;
}

TEST(the_seed_decides_the_date_and_the_random_numbers)
{
    struct fate fates[3];
    for (unsigned i = 0; i < 3; i++)
        CHECK_EQ(run_simulation(1 + i / 2, learn_fate, &fates[i]), 0);
    CHECK(fates[0].date == fates[1].date && fates[0].number == fates[1].number);
    CHECK(fates[0].date != fates[2].date && fates[0].number != fates[2].number);
}

static int offload_and_win(void *unused)
{
    return faden_offload(dawdle, unused);
}

static int race_offloads(void *unused)
{
    faden_fiber *first = start(offload_and_win, unused);
    CHECK_EQ(offload_and_win(unused), 0);
    const faden_time second_done = faden_now();
    CHECK_EQ(faden_join(first), 0);
    return faden_now() > second_done;
}

TEST(the_seed_decides_which_offload_ends_first)
{
    int wins = 0;
    for (uint64_t seed = 1; seed <= 20; seed++) {
        const int won = run_simulation(seed, race_offloads, NULL);
        CHECK_EQ(run_simulation(seed, race_offloads, NULL), won);
        wins += won;
    }
    CHECK(wins > 0 && wins < 20);
}

SIM_TEST(a_trace_gives_the_time_the_host_and_the_event)
{
    const int trace = memfd_create("trace", MFD_CLOEXEC);
    CHECK_EQ(faden_sim_trace(-2), -EBADF);
    CHECK_EQ(faden_sim_trace(trace), 0);
    set_link(NULL, NULL, (faden_sim_link_options){.delay = FADEN_SEC});
    boot_host("db", serve_echo, NULL);
    round_trip(dial("db:7"));
    CHECK_EQ(faden_sim_note("two\nlines"), 0);
    CHECK_EQ(faden_sim_crash("db"), 0);
    CHECK_EQ(faden_sim_trace(-1), 0);
    CHECK_EQ(faden_sim_note("unseen"), 0);

    char *text = contents(trace);
    CHECK_STR(text, "   0.000000 main     changes the link from every host to every host\n"
                    "   0.000000 db       starts\n"
                    "   0.000000 db       listens on :7\n"
                    "   0.000001 main     dials db:7\n"
                    "   2.000001 main     is connected to db:7\n"
                    "   2.000001 main     sends to db:7 1 byte \"x\" #fd0c5087\n"
                    "   3.000001 db       accepts main:32768\n"
                    "   3.000001 db       reads from main:32768 1 byte\n"
                    "   3.000001 db       sends to main:32768 1 byte \"x\" #fd0c5087\n"
                    "   4.000001 main     reads from db:7 1 byte\n"
                    "   4.000001 main     two lines\n"
                    "   4.000001 db       crashes\n");
    free(text);
}

SIM_TEST(the_dump_names_each_fibers_host)
{
    const int dump = memfd_create("dump", MFD_CLOEXEC);
    boot_host("db", listen_only, NULL);
    CHECK_EQ(faden_dump(dump), 0);

    char *text = contents(dump);
    CHECK_CONTAINS(text, "fiber 1 \"main\" of host main ");
    CHECK_CONTAINS(text, "fiber 2 \"boot\" of host db ");
    free(text);
}

static int accept_and_read(void *unused)
{
    (void)unused;
    const int listener = faden_listen(":7");
    for (;;)
        next_byte(faden_accept(listener, NULL, NULL));
    return 0;
}

static int wait_for_each_other(void *with_heartbeat)
{
    boot_host("db", accept_and_read, NULL);
    if (with_heartbeat)
        boot_host("a", chatter, NULL);
    return next_byte(dial("db:7"));
}

static void deadlock(void)
{
    run_simulation(1, wait_for_each_other, NULL);
}

static void never_finish(void)
{
    const faden_config config = {.backend = FADEN_BACKEND_SIMULATED};
    const faden_search_options options = {.config = &config, .time_limit = 500 * FADEN_MS};
    CHECK_EQ(faden_search_seeds(&options, wait_for_each_other, ""), -ENOTRECOVERABLE);
}

TEST(a_deadlock_between_hosts_says_what_waits_for_what)
{
    if (test_is_emulated() || test_is_sanitized())
        SKIP("an emulator or a sanitizer may have a thread of its own, which rules a deadlock out");
    char output[4096];
    const int status = test_in_child(deadlock, output, sizeof output);

    CHECK(WIFSIGNALED(status) && WTERMSIG(status) == SIGABRT);
    CHECK_CONTAINS(output, "deadlock");
    CHECK_CONTAINS(output, "fiber 1 \"main\" of host main waits for input from db:7\n");
    CHECK_CONTAINS(output, "fiber 2 \"boot\" of host db waits for input from main:32768\n");
}

TEST(a_test_that_is_kept_alive_by_timers_fails_and_says_what_waits_for_what)
{
    if (test_is_emulated())
        SKIP("under an emulator the test may not have started when its time is up");
    char output[4096];

    CHECK_EQ(test_in_child(never_finish, output, sizeof output), 0);
    CHECK_CONTAINS(output, "the test has not finished after ");
    CHECK_CONTAINS(output, "fiber 1 \"main\" of host main waits for input from db:7\n");
    CHECK_CONTAINS(output, "FADEN_SEED=1 (it was still running after 500 ms)");
}

static void never_finish_twice(void)
{
    const faden_search_options options = {.time_limit = 100 * FADEN_MS};
    CHECK_EQ(faden_sim_check_replay(&options, wait_for_each_other, ""), -ENOTRECOVERABLE);
}

TEST(runs_that_are_stopped_at_different_events_do_not_differ)
{
    char output[4096];

    CHECK_EQ(test_in_child(never_finish_twice, output, sizeof output), 0);
    CHECK_CONTAINS(output, "FADEN_SEED=1 (it was still running after 100 ms)");
}

static int send_process_id(void *unused)
{
    const pid_t id = getpid();
    boot_host("db", serve_echo, unused);
    return faden_write(dial("db:7"), &id, sizeof id) < 0;
}

static int note_an_address(void *unused)
{
    (void)unused;
    void *block = malloc(40);
    faden_sim_note("%p", block);
    free(block);
    return 0;
}

static void check_replays(void)
{
    uint64_t seed;
    const faden_search_options options = {.seeds = 2, .failed_seed = &seed, .time_limit = MINUTE};

    CHECK(faden_sim_check_replay(&options, run_cluster, NULL) == 0 && seed == 0);
    CHECK(faden_sim_check_replay(&options, send_process_id, NULL) == -EPROTO && seed == 1);
    REQUIRE(setenv("FADEN_SEED", "99", 1) == 0);
    CHECK(faden_sim_check_replay(&options, note_an_address, NULL) == -EPROTO && seed == 99);
    CHECK_EQ(faden_sim_check_replay(NULL, NULL, NULL), -EINVAL);
}

TEST(the_replay_check_names_the_first_event_that_differs)
{
    char output[4096];

    if (!CHECK_EQ(test_in_child(check_replays, output, sizeof output), 0))
        fputs(output, stderr);
    CHECK_CONTAINS(output, "two runs of one seed differ at event 5:\nfaden:   first: ");
    CHECK_CONTAINS(output, "main     sends to db:7 ");
    CHECK_CONTAINS(output, "the test fails with FADEN_SEED=99 (two runs of it differ)");
}
