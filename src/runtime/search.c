/* Each seed runs in a process of its own. So every run starts from the same state, as the replay
 * will, and a run that aborts or hangs leaves someone behind to name its seed. */
#include "base/reserved.h"
#include "sched/clock.h"
#include "sched/report.h"
#include "sched/worker.h"

#include <faden/debug.h>
#include <faden/error.h>

#include <ctype.h>
#include <fcntl.h>
#include <inttypes.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#define DEFAULT_TIME_LIMIT (10 * FADEN_SEC)

enum {
    DEFAULT_SEEDS = 1000,
    LOOK_INTERVAL_MS = 50
};

/* What the child leaves in shared memory. */
struct outcome {
    bool started, returned;
    int result;
};

struct search {
    faden_config config;
    faden_time time_limit;
    faden_fn *test;
    void *arg;
    struct outcome *outcome;
    char how[128]; /* the test failed; empty if it has not */
};

/* Leaves *seed alone if the variable is unset or empty. */
static int seed_from_environment(uint64_t *seed)
{
    const char *text = secure_getenv("FADEN_SEED");
    char *end;
    if (!text || !*text)
        return 0;
    errno = 0;
    *seed = strtoull(text, &end, 10);
    if (isdigit((unsigned char)*text) && !*end && !errno && *seed)
        return 0;
    faden__say("FADEN_SEED must be a decimal number from 1 to %" PRIu64, UINT64_MAX);
    return -EINVAL;
}

static int start_test(void *argument)
{
    const struct search *search = argument;
    search->outcome->started = true;
    return search->test(search->arg);
}

static void run_here(struct search *search)
{
    search->outcome->result = faden_run(&search->config, start_test, search);
    search->outcome->returned = true;
}

static _Noreturn void run_as_child(struct search *search)
{
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    run_here(search);
    (void)fflush(NULL);
    _exit(EXIT_SUCCESS);
}

/* The pipe hangs up as the child ends, unless a child of its own still holds it. If the program
 * ignores SIGCHLD there is no status to be had. Returns false if time ran out. */
static bool await_child(pid_t child, int pipe, faden_time time_limit, int *status)
{
    faden_time end = faden__time_add(faden__clock(), time_limit);
    struct pollfd hang_up = {.fd = pipe};
    while (waitpid(child, status, WNOHANG) == 0) {
        if (faden__clock() >= end) {
            kill(child, SIGKILL);
            (void)TEMP_FAILURE_RETRY(waitpid(child, status, 0));
            return false;
        }
        /* Soon after the hang-up there is a status. A test that closes the pipe costs a spin. */
        if (poll(&hang_up, 1, LOOK_INTERVAL_MS) > 0)
            nanosleep(&(struct timespec){.tv_nsec = 20 * FADEN_US}, NULL);
    }
    return true;
}

static int judge_result(struct search *search)
{
    int result = search->outcome->result;
    if (result && search->outcome->started)
        (void)snprintf(search->how, sizeof search->how, "it returned %d%s%s", result,
                       result < 0 ? ": " : "", result < 0 ? faden_strerror(result) : "");
    return result;
}

static int judge_child(struct search *search, bool in_time, int status)
{
    char *how = search->how;
    if (!in_time)
        (void)snprintf(how, sizeof search->how, "it was still running after %" PRId64 " ms",
                       search->time_limit / FADEN_MS);
    else if (WIFSIGNALED(status))
        (void)snprintf(how, sizeof search->how, "it died of signal %d: %s", WTERMSIG(status),
                       strsignal(WTERMSIG(status)));
    else if (WEXITSTATUS(status))
        (void)snprintf(how, sizeof search->how, "it exited with status %d", WEXITSTATUS(status));
    else if (!search->outcome->returned)
        (void)snprintf(how, sizeof search->how, "its process ended before it returned");
    else
        return judge_result(search);
    return -ENOTRECOVERABLE;
}

static int try_in_child(struct search *search)
{
    int ends[2], status = 0;
    if (pipe2(ends, O_CLOEXEC))
        return -errno;
    *search->outcome = (struct outcome){0};
    (void)fflush(NULL); /* or each child would print it again */

    pid_t child = fork();
    int error = child < 0 ? -errno : 0;
    close(ends[child == 0 ? 0 : 1]);
    if (child == 0)
        run_as_child(search);
    bool in_time = error || await_child(child, ends[0], search->time_limit, &status);
    close(ends[0]);
    return error ? error : judge_child(search, in_time, status);
}

static int try_seeds(struct search *search, uint64_t count)
{
    search->outcome = mmap(NULL, sizeof *search->outcome, PROT_READ | PROT_WRITE,
                           MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (search->outcome == MAP_FAILED)
        return -errno;
    int result;
    while ((result = try_in_child(search)) == 0 && --count > 0)
        if (++search->config.seed == 0)
            search->config.seed = 1;
    munmap(search->outcome, sizeof *search->outcome);
    return result;
}

static int replay(struct search *search)
{
    struct outcome outcome = {0};
    search->outcome = &outcome;
    faden__say("replaying seed %" PRIu64, search->config.seed);
    run_here(search);
    int result = judge_result(search);
    search->outcome = NULL;
    return result;
}

int faden_search_seeds(const faden_search_options *options, faden_fn *test, void *arg)
{
    faden_search_options given = options ? *options : (faden_search_options){0};
    struct search search = {
        .config = given.config ? *given.config : (faden_config){0},
        .time_limit = given.time_limit ? given.time_limit : DEFAULT_TIME_LIMIT,
        .test = test,
        .arg = arg,
    };
    uint64_t chosen = 0;

    if (given.failed_seed)
        *given.failed_seed = 0;
    if (faden__this_worker)
        return -EBUSY;
    if (!test || given.time_limit < 0 || FADEN__HAS_UNKNOWN_FIELDS(&given) ||
        seed_from_environment(&chosen))
        return -EINVAL;
    search.config.virtual_clock = !given.real_clock;
    if (chosen || !search.config.seed)
        search.config.seed = chosen ? chosen : 1;

    int result =
        chosen ? replay(&search) : try_seeds(&search, given.seeds ? given.seeds : DEFAULT_SEEDS);
    if (search.how[0]) {
        faden__say("the test fails with FADEN_SEED=%" PRIu64 " (%s)", search.config.seed,
                   search.how);
        if (given.failed_seed)
            *given.failed_seed = search.config.seed;
    }
    return result;
}
