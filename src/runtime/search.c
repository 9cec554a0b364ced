/* Each seed runs in a process of its own. So every run starts from the same state, as the replay
 * will, and a run that aborts or hangs leaves someone behind to name its seed. */
#include "runtime/search.h"

#include "base/libc.h"
#include "base/reserved.h"
#include "sched/clock.h"
#include "sched/deadlock.h"
#include "sched/report.h"
#include "sched/worker.h"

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

/* A simulation that is out of time gets this signal, and this long to say what it waits for. */
#define OVERDUE_SIGNAL SIGXCPU
#define LAST_WORDS_TIME (2 * FADEN_SEC)

enum {
    DEFAULT_SEEDS = 1000,
    LOOK_INTERVAL_MS = 50
};

/* What the child leaves in shared memory. */
struct faden__search_outcome {
    bool started, returned;
    int result;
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
    const struct faden__search *search = argument;
    search->outcome->started = true;
    return search->test(search->arg);
}

static void run_here(struct faden__search *search)
{
    search->outcome->result = faden_run(&search->config, start_test, search);
    search->outcome->returned = true;
}

static bool is_simulation(const struct faden__search *search)
{
    return search->config.backend == FADEN_BACKEND_SIMULATED;
}

/* It may interrupt a change to the list of fibers, but the process is about to be killed anyway. */
static void say_last_words(int number)
{
    (void)number;
    const struct faden__worker *worker = faden__this_worker;
    if (worker) {
        faden__say("the test has not finished after %" PRId64 " s of virtual time",
                   worker->now / FADEN_SEC);
        faden__report_waits(worker->runtime);
    }
    _exit(EXIT_FAILURE);
}

static _Noreturn void run_as_child(struct faden__search *search)
{
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (is_simulation(search))
        sigaction(OVERDUE_SIGNAL,
                  &(struct sigaction){.sa_handler = say_last_words, .sa_flags = SA_ONSTACK}, NULL);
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
        if (faden__clock() >= end)
            return false;
        /* Soon after the hang-up there is a status. A test that closes the pipe costs a spin. */
        if (poll(&hang_up, 1, LOOK_INTERVAL_MS) > 0)
            nanosleep(&(struct timespec){.tv_nsec = 20 * FADEN_US}, NULL);
    }
    return true;
}

static void end_overdue(const struct faden__search *search, pid_t child, int pipe, int *status)
{
    if (is_simulation(search) && kill(child, OVERDUE_SIGNAL) == 0 &&
        await_child(child, pipe, LAST_WORDS_TIME, status))
        return;
    kill(child, SIGKILL);
    (void)TEMP_FAILURE_RETRY(waitpid(child, status, 0));
}

static int judge_result(struct faden__search *search)
{
    int result = search->outcome->result;
    if (result && search->outcome->started)
        (void)snprintf(search->how, sizeof search->how, "it returned %d%s%s", result,
                       result < 0 ? ": " : "", result < 0 ? faden_strerror(result) : "");
    return result;
}

static int judge_child(struct faden__search *search, bool in_time, int status)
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

int faden__search_once(struct faden__search *search)
{
    int ends[2], status = 0;
    if (pipe2(ends, O_CLOEXEC))
        return -errno;
    *search->outcome = (struct faden__search_outcome){0};
    (void)fflush(NULL); /* or each child would print it again */

    pid_t child = fork();
    int error = child < 0 ? -errno : 0;
    close(ends[child == 0 ? 0 : 1]);
    if (child == 0)
        run_as_child(search);
    bool in_time = error || await_child(child, ends[0], search->time_limit, &status);
    search->was_overdue = !in_time;
    if (!in_time)
        end_overdue(search, child, ends[0], &status);
    close(ends[0]);
    return error ? error : judge_child(search, in_time, status);
}

static int try_seeds(struct faden__search *search, uint64_t count,
                     int (*try_seed)(struct faden__search *search))
{
    search->outcome = mmap(NULL, sizeof *search->outcome, PROT_READ | PROT_WRITE,
                           MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (search->outcome == MAP_FAILED)
        return -errno;
    int result;
    while ((result = try_seed(search)) == 0 && --count > 0)
        if (++search->config.seed == 0)
            search->config.seed = 1;
    munmap(search->outcome, sizeof *search->outcome);
    return result;
}

static int replay(struct faden__search *search)
{
    struct faden__search_outcome outcome = {0};
    search->outcome = &outcome;
    faden__say("replaying seed %" PRIu64, search->config.seed);
    run_here(search);
    int result = judge_result(search);
    search->outcome = NULL;
    return result;
}

int faden__search(const faden_search_options *options, faden_fn *test, void *arg,
                  int (*try_seed)(struct faden__search *search))
{
    faden_search_options given = options ? *options : (faden_search_options){0};
    struct faden__search search = {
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

    uint64_t count = given.seeds ? given.seeds : DEFAULT_SEEDS;
    int result;
    if (try_seed)
        result = try_seeds(&search, chosen ? 1 : count, try_seed);
    else
        result = chosen ? replay(&search) : try_seeds(&search, count, faden__search_once);
    if (search.how[0]) {
        faden__say("the test fails with FADEN_SEED=%" PRIu64 " (%s)", search.config.seed,
                   search.how);
        if (given.failed_seed)
            *given.failed_seed = search.config.seed;
    }
    return result;
}

int faden_search_seeds(const faden_search_options *options, faden_fn *test, void *arg)
{
    return faden__search(options, test, arg, NULL);
}
