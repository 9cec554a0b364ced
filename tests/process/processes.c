#include "io/scratch.h"

#include <faden/process.h>

#include <pthread.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>

#define ARGV(...) ((const char *const[]){__VA_ARGS__, NULL})

enum {
    SIZE = 1 << 20
};

static faden_process start(const char *const *argv, faden_process_options options)
{
    faden_process process;
    REQUIRE(faden_process_start(&process, argv, &options) == 0);
    return process;
}

/* Read fd to its end, and close it. The text lasts until the next call. */
static const char *drain(int fd)
{
    static char text[4096];
    ssize_t size = read_fully(fd, text, sizeof text - 1);
    REQUIRE(size >= 0);
    text[size] = '\0';
    faden_close(fd);
    return text;
}

static const char *output_of(const char *const *argv, faden_process_options options)
{
    options.output = FADEN_STDIO_PIPE;
    faden_process process = start(argv, options);
    const char *text = drain(process.output);
    CHECK_EQ(faden_process_wait(&process), 0);
    return text;
}

static bool has_no_children(void)
{
    return waitpid(-1, NULL, WNOHANG) < 0 && errno == ECHILD;
}

IO_TEST(a_wait_gives_the_status_once)
{
    faden_process process;
    REQUIRE(faden_process_start(&process, ARGV("sh", "-c", "exit 3"), NULL) == 0);
    CHECK(process.pid > 0 && process.input == -1 && process.output == -1 && process.error == -1);
    errno = EDOM;
    int status = faden_process_wait(&process);
    CHECK(WIFEXITED(status) && WEXITSTATUS(status) == 3);
    CHECK_EQ(faden_process_wait(&process), -ECHILD);
    CHECK_EQ(faden_process_signal(&process, SIGTERM), -ESRCH);
    CHECK_EQ(errno, EDOM);
}

FIBER_TEST(arguments_reach_the_program_as_they_are)
{
    CHECK_STR(
        output_of(ARGV("printf", "[%s]", "$HOME; echo *", "", "a 'b'"), (faden_process_options){0}),
        "[$HOME; echo *][][a 'b']");
}

FIBER_TEST(the_directory_and_the_environment_can_be_chosen)
{
    CHECK_STR(output_of(ARGV("pwd"), (faden_process_options){.directory = "/dev"}), "/dev\n");
    const char *text = output_of(ARGV("env"), (faden_process_options){.environment = ARGV("A=b")});
    CHECK_CONTAINS(text, "A=b\n");
    CHECK(!strstr(text, "\nPATH="));
}

FIBER_TEST(errors_can_be_piped_merged_or_dropped)
{
    const char *const *argv = ARGV("sh", "-c", "cat; echo out; echo err >&2");
    faden_process_options options = {.input = FADEN_STDIO_NULL, .error = FADEN_STDIO_OUTPUT};
    CHECK_STR(output_of(argv, options), "out\nerr\n");
    options.error = FADEN_STDIO_NULL;
    CHECK_STR(output_of(argv, options), "out\n");

    options.output = FADEN_STDIO_NULL;
    options.error = FADEN_STDIO_PIPE;
    faden_process process = start(argv, options);
    CHECK_STR(drain(process.error), "err\n");
    CHECK_EQ(faden_process_wait(&process), 0);
}

static int feed(void *fd)
{
    char *pattern = new_pattern(SIZE);
    faden_sleep(20 * FADEN_MS); /* so that the children meet empty pipes */
    CHECK_EQ(faden_write(*(const int *)fd, pattern, SIZE), SIZE);
    free(pattern);
    return faden_close(*(const int *)fd);
}

IO_TEST(a_mebibyte_passes_through_a_pipeline)
{
    faden_process_options options = {.input = FADEN_STDIO_PIPE, .output = FADEN_STDIO_PIPE};
    faden_process first = start(ARGV("cat"), options);
    options.input = FADEN_STDIO_FD(first.output);
    faden_process second = start(ARGV("cat"), options);
    CHECK(fcntl(first.output, F_GETFL) & O_NONBLOCK);
    faden_close(first.output);

    faden_fiber *feeder;
    char *pattern = new_pattern(SIZE);
    REQUIRE(faden_spawn(&feeder, feed, &first.input) == 0);
    expect_bytes(second.output, pattern, SIZE);
    CHECK_STR(drain(second.output), "");
    CHECK_EQ(faden_join(feeder), 0);
    CHECK_EQ(faden_process_wait(&first), 0);
    CHECK_EQ(faden_process_wait(&second), 0);
    free(pattern);
}

FIBER_TEST(pipes_work_although_the_parent_has_no_standard_input)
{
    int saved = dup(STDIN_FILENO);
    close(STDIN_FILENO);
    faden_process process = start(ARGV("cat"), (faden_process_options){.input = FADEN_STDIO_PIPE,
                                                                       .output = FADEN_STDIO_PIPE});
    CHECK_EQ(faden_write(process.input, "hi", 2), 2);
    faden_close(process.input);
    CHECK_STR(drain(process.output), "hi");
    CHECK_EQ(faden_process_wait(&process), 0);
    dup2(saved, STDIN_FILENO);
    close(saved);
}

FIBER_TEST(a_child_starts_with_no_signal_blocked_or_ignored)
{
    sighandler_t before = signal(SIGPIPE, SIG_IGN);
    const char *text =
        output_of(ARGV("grep", "^Sig", "/proc/self/status"), (faden_process_options){0});
    REQUIRE(signal(SIGPIPE, before) == SIG_IGN);

    const char *ignored = strstr(text, "SigIgn:");
    REQUIRE(ignored);
    CHECK_EQ(strtoull(ignored + strlen("SigIgn:"), NULL, 16) & 0x7fffffff, 0);
    CHECK_CONTAINS(text, "SigBlk:\t0000000000000000");
}

static int try_to_start(const char *const *argv, faden_process_options options)
{
    faden_process process;
    options.output = options.output ? options.output : FADEN_STDIO_PIPE;
    int result = faden_process_start(&process, argv, &options);
    CHECK_EQ(process.output, -1);
    CHECK_EQ(faden_process_signal(&process, 0), -ESRCH);
    CHECK(has_no_children());
    return result;
}

FIBER_TEST(bad_options_start_nothing)
{
    CHECK_EQ(try_to_start((const char *const[]){NULL}, (faden_process_options){0}), -EINVAL);
    CHECK_EQ(try_to_start(ARGV("true"), (faden_process_options){.error = -9}), -EINVAL);
    CHECK_EQ(try_to_start(ARGV("true"), (faden_process_options){.grace = -1}), -EINVAL);
    CHECK_EQ(try_to_start(ARGV("true"), (faden_process_options){.input = FADEN_STDIO_OUTPUT}),
             -EINVAL);
    CHECK_EQ(try_to_start(ARGV("true"), (faden_process_options){.error = FADEN_STDIO_FD(999)}),
             -EBADF);
    for (int error = 1; error <= 4; error++)
        CHECK_EQ(
            try_to_start(ARGV("true"), (faden_process_options){.error = FADEN_STDIO_FD(-error)}),
            -EBADF);
    FADEN_TIMEOUT(0);
    CHECK_EQ(try_to_start(ARGV("true"), (faden_process_options){0}), -ETIMEDOUT);
}

static int wait_for_process(void *process)
{
    return faden_process_wait(process);
}

FIBER_TEST(a_plain_thread_may_not_wait_and_leaves_the_status_to_a_fiber)
{
    faden_process process;
    REQUIRE(faden_process_start(&process, ARGV("false"), NULL) == 0);
    CHECK_EQ(faden_offload(wait_for_process, &process), -EPERM);
    int status = faden_process_wait(&process);
    CHECK(WIFEXITED(status) && WEXITSTATUS(status) == 1);
}

FIBER_TEST(a_program_that_cannot_be_loaded_is_an_error)
{
    if (test_is_emulated())
        SKIP("an emulator's vfork cannot report a failed exec");
    IN_SCRATCH;
    put_file("text", "echo no shell may see this\n", 27);
    CHECK_EQ(try_to_start(ARGV("./missing"), (faden_process_options){0}), -ENOENT);
    CHECK_EQ(try_to_start(ARGV("./text"), (faden_process_options){0}), -EACCES);
    REQUIRE(chmod("text", 0700) == 0);
    if (!test_is_sanitized()) /* the sanitizers call an old posix_spawnp, which tries a shell */
        CHECK_EQ(try_to_start(ARGV("./text"), (faden_process_options){0}), -ENOEXEC);
    CHECK_EQ(try_to_start(ARGV("true"), (faden_process_options){.directory = "missing"}), -ENOENT);
}

static int wait_for(void *process)
{
    return faden_process_wait(process);
}

static int wait_briefly(faden_process *process)
{
    FADEN_TIMEOUT(5 * FADEN_MS);
    return faden_process_wait(process);
}

IO_TEST(a_cancelled_wait_ends_and_reaps_the_child)
{
    faden_fiber *waiter;
    faden_process process = start(ARGV("sleep", "100"), (faden_process_options){0});
    REQUIRE(faden_spawn(&waiter, wait_for, &process) == 0);
    faden_sleep(2 * FADEN_MS);
    faden_cancel(waiter);
    CHECK_EQ(faden_join(waiter), -ECANCELED);
    CHECK(has_no_children());
}

IO_TEST(a_signal_reaches_a_child_that_another_fiber_waits_for)
{
    faden_fiber *waiter;
    faden_spawn_options far = {.worker = FADEN_WORKER(test_workers() - 1)};
    faden_process process = start(ARGV("sleep", "100"), (faden_process_options){0});
    REQUIRE(faden_spawn_with(&waiter, &far, wait_for, &process) == 0);
    faden_sleep(2 * FADEN_MS);
    CHECK_EQ(faden_process_signal(&process, SIGTERM), 0);
    int status = faden_join(waiter);
    CHECK(WIFSIGNALED(status) && WTERMSIG(status) == SIGTERM);
}

/* Let the wait for a script time out once it has printed a dot, and return what else it prints. */
static const char *last_words(const char *script, faden_process_options options)
{
    options.output = FADEN_STDIO_PIPE;
    faden_process process = start(ARGV("sh", "-c", script), options);
    expect_bytes(process.output, ".", 1);
    CHECK_EQ(wait_briefly(&process), -ETIMEDOUT);
    CHECK(has_no_children());
    return drain(process.output);
}

FIBER_TEST(a_grace_lets_the_child_clean_up_but_not_stay)
{
    CHECK_STR(last_words("trap 'echo bye; exit' TERM; printf .; while :; do sleep 0.01; done",
                         (faden_process_options){.grace = FADEN_FOREVER}),
              "bye\n");
    faden_time began = faden_now();
    CHECK_STR(last_words("trap '' TERM; printf .; exec sleep 100",
                         (faden_process_options){.grace = 50 * FADEN_MS}),
              "");
    CHECK(faden_now() - began >= 50 * FADEN_MS);
}

FIBER_TEST(a_child_with_its_own_group_takes_its_children_along)
{
    /* The pipe ends only when the grandchild, which holds it too, has gone. */
    CHECK_STR(last_words("sleep 100 & printf .; wait", (faden_process_options){.own_group = true}),
              "");
}

FIBER_TEST(a_child_that_has_ended_gives_its_status_to_a_cancelled_wait)
{
    siginfo_t info;
    faden_process process = start(ARGV("true"), (faden_process_options){0});
    REQUIRE(waitid(P_PID, (id_t)process.pid, &info, WEXITED | WNOWAIT) == 0);
    FADEN_TIMEOUT(0);
    CHECK_EQ(faden_process_wait(&process), 0);
}

IO_TEST(waiting_works_when_no_pidfd_can_be_had)
{
    faden_process brief = start(ARGV("sleep", "0.05"), (faden_process_options){0});
    faden_process endless = start(ARGV("sleep", "100"), (faden_process_options){0});
    struct rlimit usual;
    REQUIRE(getrlimit(RLIMIT_NOFILE, &usual) == 0);
    REQUIRE(setrlimit(RLIMIT_NOFILE, &(struct rlimit){3, usual.rlim_max}) == 0);

    CHECK_EQ(faden_process_wait(&brief), 0);
    CHECK_EQ(wait_briefly(&endless), -ETIMEDOUT);
    REQUIRE(setrlimit(RLIMIT_NOFILE, &usual) == 0);
    CHECK(has_no_children());
}

FIBER_TEST(children_that_use_up_their_grace_do_not_delay_the_end_of_another)
{
    enum {
        STUBBORN = 20
    };
    const faden_process_options patient = {.grace = FADEN_FOREVER, .output = FADEN_STDIO_PIPE};
    faden_process stubborn[STUBBORN];
    faden_group waits = {0};
    for (int i = 0; i < STUBBORN; i++) {
        stubborn[i] = start(ARGV("sh", "-c", "trap '' TERM; printf .; exec sleep 100"), patient);
        CHECK_EQ(faden_group_spawn(&waits, NULL, wait_for_process, &stubborn[i]), 0);
    }
    for (int i = 0; i < STUBBORN; i++)
        expect_bytes(stubborn[i].output, ".", 1);
    faden_group_cancel(&waits);

    faden_process last = start(ARGV("sleep", "100"), (faden_process_options){0});
    CHECK_EQ(wait_briefly(&last), -ETIMEDOUT);
    for (int i = 0; i < STUBBORN; i++) {
        CHECK_EQ(faden_process_signal(&stubborn[i], SIGKILL), 0);
        faden_close(stubborn[i].output);
    }
    CHECK_EQ(faden_group_wait(&waits), -ECANCELED);
}

static int do_nothing(void *unused)
{
    (void)unused;
    return 0;
}

static void *run_another_runtime(void *unused)
{
    CHECK_EQ(faden_run(NULL, do_nothing, NULL), 0);
    return unused;
}

/* The end of a runtime retires idle helpers at once, as five seconds of idleness would. */
FIBER_TEST(a_child_that_asks_to_die_with_its_parent_outlives_idle_helpers)
{
    const faden_process_options pipes = {.input = FADEN_STDIO_PIPE, .output = FADEN_STDIO_PIPE};
    faden_process cat;
    pthread_t thread;
    if (faden_process_start(&cat, ARGV("setpriv", "--pdeathsig", "KILL", "cat"), &pipes) < 0)
        SKIP("setpriv is not installed");
    CHECK_EQ(faden_write(cat.input, "a", 1), 1);
    expect_bytes(cat.output, "a", 1);

    REQUIRE(pthread_create(&thread, NULL, run_another_runtime, NULL) == 0);
    pthread_join(thread, NULL);
    faden_sleep(10 * FADEN_MS);
    faden_close(cat.input);
    CHECK_EQ(faden_process_wait(&cat), 0);
    faden_close(cat.output);
}
