/* The whole store in a simulation: three replicas, a writer and a reader, under random faults.
 *
 *     replica-test                                     passes under every seed
 *     replica-test --bug stale-reads                   prints a seed that fails
 *     FADEN_SEED=N FADEN_TRACE=1 replica-test --bug stale-reads     shows how
 *
 * Safety: a read never gives a value that was replaced before the read began.
 * Recovery: soon after the faults end, the store takes writes again. */
#include "../common/options.h"
#include "service.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#define FAULT_TIME (10 * FADEN_SEC)
#define RECOVERY_TIME (10 * FADEN_SEC)
#define LONGEST_PAUSE (200 * FADEN_MS)

enum {
    REPLICAS = 3,
    MOST_WRITES = 1000,
    LINE_SIZE = 128
};

static const char *const hosts[] = {"a", "b", "c", NULL};
static const char *const addresses[] = {"a:7000", "b:7000", "c:7000"};

static struct replica replicas[REPLICAS];

/* The writer sets one key to 1, 2, 3 and so on. Hosts share memory, so the reader can check. */
static struct {
    long attempted, confirmed;
    bool in_doubt[MOST_WRITES + 1]; /* it got no reply, so it may still be on its way */
} writes;

static int boot(void *replica)
{
    int listener = faden_listen(":7000");
    return listener < 0 ? listener : serve_replica(listener, replica);
}

/* Leaves reply empty if none comes. After any reply but "ok" it turns to another replica. */
static bool ask(size_t *replica, const char *request, char reply[LINE_SIZE])
{
    FADEN_TIMEOUT(FADEN_SEC);
    int fd = faden_dial(addresses[*replica]);
    ssize_t size = fd < 0 ? fd : faden_write(fd, request, strlen(request));
    if (size > 0 && faden_shutdown(fd, SHUT_WR) == 0)
        size = faden_recv(fd, reply, LINE_SIZE - 1, MSG_WAITALL);
    else
        size = 0;
    if (fd >= 0)
        faden_close(fd);
    reply[size > 0 && reply[size - 1] == '\n' ? size : 0] = '\0';

    bool is_ok = strncmp(reply, "ok", 2) == 0;
    if (!is_ok)
        *replica = (*replica + 1 + (size_t)faden_random_below(REPLICAS - 1)) % REPLICAS;
    return is_ok;
}

static int pause_briefly(void)
{
    return faden_sleep((faden_time)faden_random_below(LONGEST_PAUSE));
}

static int keep_writing(void *unused)
{
    (void)unused;
    char request[LINE_SIZE], reply[LINE_SIZE];
    for (size_t replica = 0; writes.attempted < MOST_WRITES && pause_briefly() == 0;) {
        long value = ++writes.attempted;
        (void)snprintf(request, sizeof request, "set x %ld\n", value);
        if (ask(&replica, request, reply))
            writes.confirmed = value;
        else
            writes.in_doubt[value] = reply[0] == '\0';
    }
    return 0;
}

static int keep_reading(void *unused)
{
    (void)unused;
    char reply[LINE_SIZE];
    for (size_t replica = 0; pause_briefly() == 0;) {
        long least = writes.confirmed;
        if (!ask(&replica, "get x\n", reply))
            continue;
        long value = strtol(reply + strlen("ok"), NULL, 10);
        if (value > writes.attempted || (value < least && !writes.in_doubt[value])) {
            complain("%s says that x is %ld, after %ld was written", hosts[replica], value, least);
            return -ESTALE;
        }
    }
    return 0;
}

/* Each replica's disk is a file in memory, which outlasts its crashes. */
static int start_replicas(bool has_bug)
{
    for (size_t i = 0; i < REPLICAS; i++) {
        replicas[i] = (struct replica){
            .id = (uint32_t)i + 1,
            .peers = {addresses[(i + 1) % REPLICAS], addresses[(i + 2) % REPLICAS]},
            .file = memfd_create(hosts[i], MFD_CLOEXEC),
            .has_bug = has_bug,
        };
        int error = replicas[i].file < 0 ? -errno : faden_sim_start(hosts[i], boot, &replicas[i]);
        if (error < 0)
            return error;
    }
    return 0;
}

/* Ten more writes, which also give the reader time to see whether anything was lost. */
static int await_recovery(void)
{
    FADEN_TIMEOUT(RECOVERY_TIME);
    int error = 0;
    for (long goal = writes.attempted + 10; !error && writes.confirmed < goal;)
        error = faden_sleep(LONGEST_PAUSE);
    if (error < 0)
        complain("the store has not recovered");
    return error;
}

struct plan {
    bool has_bug, has_faults;
};

static int test_the_store(void *arg)
{
    const struct plan *plan = arg;
    const faden_sim_chaos_options faults = {.interval = FADEN_SEC, .hosts = hosts};
    int error;

    if ((error = start_replicas(plan->has_bug)) ||
        (error = faden_sim_start("writer", keep_writing, NULL)) ||
        (error = faden_sim_start("reader", keep_reading, NULL)))
        return error;
    error = plan->has_faults ? faden_sim_chaos(FAULT_TIME, &faults) : faden_sleep(FAULT_TIME);
    if (error || (error = await_recovery()) || (error = faden_sim_crash("reader")))
        return error;
    return faden_sim_wait("reader");
}

int main(int argc, char **argv)
{
    const char *bug = "none", *faults = "all";
    int seeds = 1000, first = 1;
    const struct flag flags[] = {
        {"--bug", "NAME", "none, or stale-reads", .text = &bug},
        {"--faults", "WHICH", "all, or none", .text = &faults},
        {"--seeds", "N", "how many seeds to try", .number = &seeds},
        {"--first", "N", "the first of them", .number = &first},
        {0},
    };
    struct options options = {.summary = "Test the replicated store in a simulation.",
                              .flags = flags};
    parse_options(&options, argc, argv);

    struct plan plan = {strcmp(bug, "stale-reads") == 0, strcmp(faults, "all") == 0};
    if ((!plan.has_bug && strcmp(bug, "none") != 0) ||
        (!plan.has_faults && strcmp(faults, "none") != 0)) {
        complain("there is no such bug, or no such faults (try --help)");
        return 2;
    }
    const faden_config config = {.backend = FADEN_BACKEND_SIMULATED, .seed = (uint64_t)first};
    const faden_search_options search = {.config = &config, .seeds = (uint64_t)seeds};
    if (faden_search_seeds(&search, test_the_store, &plan))
        return EXIT_FAILURE;
    puts("passed");
    return EXIT_SUCCESS;
}
