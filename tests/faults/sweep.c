#include "faults/sweep.h"

#include "io/descriptor.h"
#include "io/scratch.h"

#include <faden/debug.h>

#include <signal.h>
#include <sys/mman.h>
#include <sys/wait.h>

enum {
    USUAL_DEPTH = 3,
    SLOW_DEPTH = 1, /* where a process costs many times more */
    MAX_NOTES = 64,
    MAX_FAILURES = 3,
    MAX_ROUNDS = 8,
    HANG_SECONDS = 20,
    NEWER_RING_FLAGS = ~0x7f
};

static const struct test_setup *setup;
static const struct scenario *scenario;
static struct plan *plan;

static struct note {
    int error;
    const char *file;
    int line;
} notes[MAX_NOTES];
static _Alignas(4) atomic_int note_count;

long note_result(long result, const char *file, int line)
{
    if (result < 0) {
        int place = atomic_fetch_add_explicit(&note_count, 1, memory_order_relaxed);
        REQUIRE(place < MAX_NOTES);
        notes[place] = (struct note){(int)-result, file, line};
    }
    return result;
}

static bool was_noted(int error)
{
    for (int i = 0; i < note_count; i++)
        if (notes[i].error == error)
            return true;
    return false;
}

static uint64_t living_fibers(void)
{
    uint64_t count = 0;
    faden_counters counters;
    for (int worker = 0; faden_worker_counters(worker, &counters) == 0; worker++)
        count += counters.fibers;
    return count;
}

static int main_fiber(void *fibers_after)
{
    uint64_t fibers_before = living_fibers();
    inject_by(plan);
    int result = scenario->body();
    if (!scenario->covers_run)
        inject_by(NULL);

    /* Another worker may take a moment to count a fiber out. */
    faden_time limit = faden_now() + HANG_SECONDS / 2 * FADEN_SEC;
    while (living_fibers() > fibers_before && faden_now() < limit)
        (void)faden_yield();
    *(uint64_t *)fibers_after = living_fibers() - fibers_before;
    return result;
}

static void check_errors(void)
{
    for (int i = 0; i < note_count; i++)
        printf("%s:%d: noted %s\n", notes[i].file, notes[i].line, faden_strerror(notes[i].error));

    enum demand demand = plan->injected ? plan->fault->demand : WORK;
    if (scenario->may_fall_back && plan->injected && strstr(plan->target->call, "io_uring"))
        demand = WORK;

    /* Of a reset, whoever is first to notice may see only that the connection has ended. */
    if (demand == WORK)
        CHECK_EQ(note_count, 0);
    else if (scenario->hides_cause || plan->fault->error == ECONNRESET)
        CHECK(demand != REPORT || note_count > 0);
    else if (demand == REPORT || note_count > 0)
        CHECK(was_noted(plan->fault->error));
    CHECK(!was_noted(EINTR));
}

static uint64_t caught_signals(void)
{
    uint64_t caught = 0;
    struct sigaction action;
    for (int number = 1; number < NSIG && number <= 64; number++)
        if (sigaction(number, NULL, &action) == 0 && action.sa_handler != SIG_DFL)
            caught |= UINT64_C(1) << (number - 1);
    return caught;
}

static void run_once(void)
{
    faden_config config = scenario->config;
    config.backend =
        scenario->may_fall_back ? FADEN_BACKEND_AUTO : (enum faden_backend)setup->backend;
    if (!config.workers)
        config.workers = setup->workers;
    if (scenario->on_old_kernel)
        kernel = (struct kernel){.is_old = true, .unknown_ring_flags = (unsigned)NEWER_RING_FLAGS};
    setenv("FADEN_BACKEND", "epoll", 1);
    if (setup->backend == FADEN_BACKEND_IO_URING)
        unsetenv("FADEN_BACKEND");
    alarm(HANG_SECONDS);

    const size_t descriptors = test_open_descriptors();
    const uint64_t signals = caught_signals();
    uint64_t leaked_fibers = 0;
    for (enum resource each = 0; each < RESOURCE_COUNT; each++)
        tally(each, -tally_of(each));

    inject_by(scenario->covers_run || scenario->outside_run ? plan : NULL);
    NOTE(scenario->outside_run ? scenario->body() : faden_run(&config, main_fiber, &leaked_fibers));
    inject_by(NULL);
    faden__descriptors_after_fork(); /* frees the table, which else lasts as long as the process */

    check_errors();
    CHECK_EQ(leaked_fibers, 0);
    CHECK_EQ(tally_of(BLOCKS), 0);
    CHECK(tally_of(MAPPED_BYTES) == 0 || tally_of(MAPPED_BYTES) == tally_of(STUCK_BYTES));
    CHECK_EQ(tally_of(THREADS), 0);
    CHECK_EQ(tally_of(RINGS), 0);
    CHECK_EQ(test_open_descriptors(), descriptors);
    CHECK_EQ(caught_signals(), signals);
    CHECK(waitpid(-1, NULL, WNOHANG) < 0 && errno == ECHILD);
}

static void describe_plan(void)
{
    extern const char __executable_start;
    const struct site *site = plan->target;
    if (!site) {
        printf("# without a fault");
        return;
    }
    printf("# with visit %d to %s", plan->visit + 1, site->call);
    if (site->address) /* as addr2line wants it */
        printf(" at %#tx", (const char *)site->address - 1 - &__executable_start);
    printf(" failing%s: %s", plan->fault->repeats ? " repeatedly" : "",
           plan->fault->error == SHORT_COUNT ? "short count" : faden_strerror(plan->fault->error));
}

static bool run_in_child(void)
{
    static char output[8192];
    plan->visits = plan->injected = 0;
    int status = test_in_child(run_once, output, sizeof output);
    if (status != 0) {
        describe_plan();
        printf("\n# %s\n%s", WIFSIGNALED(status) ? strsignal(WTERMSIG(status)) : "failed", output);
    }
    return CHECK_EQ(status, 0);
}

static int depth(void)
{
    const char *setting = getenv("FAULT_DEPTH");
    if (setting)
        return (int)strtol(setting, NULL, 10);
    return test_is_sanitized() || test_is_emulated() ? SLOW_DEPTH : USUAL_DEPTH;
}

/* Returns how many runs met their fault. Timing decides whether some visits happen at all. */
static int sweep_site(const struct site *site)
{
    int injected = 0;
    plan->target = site;
    for (plan->visit = 0; plan->visit < site->visits && plan->visit < depth(); plan->visit++) {
        for (plan->fault = site->faults; plan->fault->error; plan->fault++) {
            if (!run_in_child())
                return injected + 1;
            injected += plan->injected > 0;
        }
    }
    return injected;
}

/* "recv" is found in "ring recv" too, since either back end must do. */
static bool is_listed(const char *list, const char *call, size_t length)
{
    char entry[64];
    (void)snprintf(entry, sizeof entry, " %.*s,", (int)length, call);
    return strstr(list, entry);
}

/* Returns the scenario's list of calls from the first that is not among failed. */
static const char *first_spared(const char *failed)
{
    const char *rest = scenario->calls;
    while (*rest && is_listed(failed, rest, strcspn(rest, ","))) {
        rest += strcspn(rest, ",");
        rest += strspn(rest, ", ");
    }
    return rest;
}

/* Find the sites, and sweep each. Adds to the list in failed, and returns the count of faults. */
static int sweep_sites(char *failed)
{
    int total = 0;
    memset(plan, 0, sizeof *plan);
    if (!run_in_child())
        return 0;
    for (const struct site *site = plan->sites;
         site < plan->sites + MAX_SITES && site->call && test_failed_checks() < MAX_FAILURES;
         site++) {
        int injected = sweep_site(site);
        if (injected && !is_listed(failed, site->call, strlen(site->call)))
            (void)sprintf(strchr(failed, '\0'), " %s,", site->call);
        total += injected;
    }
    return total;
}

void sweep(const struct scenario *wanted)
{
    IN_SCRATCH;
    scenario = wanted;
    if (scenario->prepare)
        scenario->prepare();
    plan = mmap(NULL, sizeof *plan, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    REQUIRE(plan != MAP_FAILED);

    /* Timing decides which way some calls go, so the run that finds the sites may have been odd. */
    char failed[MAX_SITES * 32] = "";
    int total = 0;
    for (int round = 0; round < MAX_ROUNDS && *first_spared(failed) && !test_failed_checks();
         round++)
        total += sweep_sites(failed);

    printf("# %d faults in%s\n", total, failed);
    CHECK(total > 0);
    CHECK_STR(first_spared(failed), "");
    munmap(plan, sizeof *plan);
}

static int do_nothing(void *unused)
{
    (void)unused;
    return 0;
}

/* In a child, so that what the library learns once is still to be learnt in each run. */
static void start_a_ring(void)
{
    const faden_config config = {.backend = FADEN_BACKEND_IO_URING};
    if (faden_run(&config, do_nothing, NULL) < 0)
        printf("%s", faden_backend_reason());
}

const char *why_no_ring(void)
{
    static char reason[200];
    REQUIRE(test_in_child(start_a_ring, reason, sizeof reason) == 0);
    return reason[0] ? reason : NULL;
}

static void run(const struct test_setup *chosen, void (*body)(void))
{
    const char *reason = chosen->backend == FADEN_BACKEND_IO_URING ? why_no_ring() : NULL;
    if (reason)
        SKIP(reason);
    setup = chosen;
    body();
}

const struct test_setup fault_setups[] = {
    {run, " (io_uring, one worker)", .workers = 1, .backend = FADEN_BACKEND_IO_URING},
    {run, " (io_uring, two workers)", .workers = 2, .backend = FADEN_BACKEND_IO_URING},
    {run, " (epoll, one worker)", .workers = 1, .backend = FADEN_BACKEND_EPOLL},
    {run, " (epoll, two workers)", .workers = 2, .backend = FADEN_BACKEND_EPOLL},
    {0},
};
