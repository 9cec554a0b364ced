/* The soak test: `make soak SOAK_SECONDS=1800`.
 *
 * Two runtimes, one on each back end, live for the whole run, and each has clients of both servers.
 * The work comes in rounds. Between two, everything is at rest, and descriptors and memory are
 * counted. A pause keeps the process to $SOAK_LOAD percent of one CPU (25). */
#include "soak/soak.h"

#include <sys/param.h>

enum {
    RUNTIMES = 2,
    CLIENTS = 24,
    CONNECTIONS_EACH = 8,
    REPORTS = 30
};

/* One runtime, which does what it is told. */
struct site {
    faden_config config;
    struct thread thread;
    struct port port;
    faden_chan *orders, *results;
    const char *backend;
};

enum order {
    SERVE,
    CALL,
    REST
};

static struct site sites[RUNTIMES];

static int run_client(void *seed)
{
    for (int i = 0; i < CONNECTIONS_EACH; i++)
        converse(&sites[i % RUNTIMES].port, random_below(seed, UINT32_MAX));
    return 0;
}

static int run_clients(uint64_t *random)
{
    uint64_t seeds[CLIENTS];
    faden_group clients = {0};

    for (int i = 0; i < CLIENTS; i++) {
        seeds[i] = random_below(random, UINT32_MAX);
        spawn_in(&clients, i, run_client, &seeds[i]);
    }
    visit_the_web(random);
    return faden_group_wait(&clients);
}

static int obey(void *arg)
{
    struct site *site = arg;
    uint64_t random = (uint64_t)faden_now();
    faden_fiber *server = NULL;

    site->backend = faden_backend_name();
    for (int order; (order = receive_int(site->orders)) >= 0;) {
        int result = 0;

        if (order == SERVE)
            server = spawn_on((int)random_below(&random, 12),
                              random_below(&random, 2) ? serve_echo : serve_echo_handing_back,
                              &site->port);
        else
            result = order == CALL ? run_clients(&random) : cancel_and_join(server);
        CHECK_EQ(send_int(site->results, result), 0);
    }
    return 0;
}

static int run_site(void *arg)
{
    REQUIRE(faden_run(&((struct site *)arg)->config, obey, arg) == 0);
    return 0;
}

static void play_a_round(void)
{
    for (enum order order = SERVE; order <= REST; order++) {
        for (int i = 0; i < RUNTIMES; i++)
            CHECK_EQ(send_int(sites[i].orders, (int)order), 0);
        for (int i = 0; i < RUNTIMES; i++)
            CHECK_EQ(receive_int(sites[i].results), 0);
    }
}

struct usage {
    size_t descriptors, allocated, resident;
};

static struct usage measure(void)
{
    return (struct usage){test_open_descriptors(), test_heap_in_use(), resident_bytes()};
}

static void report(faden_time elapsed, struct usage usage)
{
    printf("# %4d s: %d whole, %d reset, %d cancelled, %d closed; %d MiB, %d timeouts, %d cancels, "
           "%d stalls, %d web visits; %zu descriptors, %zu KiB allocated, %zu KiB resident\n",
           (int)(elapsed / FADEN_SEC), tally.endings[HALF_CLOSE], tally.endings[RESET],
           tally.endings[CANCEL], tally.endings[CLOSE_FROM_ELSEWHERE], tally.kibibytes / 1024,
           tally.timeouts, tally.cancels, tally.stalls, tally.visits, usage.descriptors,
           usage.allocated / KIB, usage.resident / KIB);
    CHECK(tally.timeouts > 0 && tally.cancels > 0 && tally.stalls > 0 && tally.visits > 0);
    for (enum ending ending = HALF_CLOSE; ending < ENDINGS; ending++)
        CHECK(tally.endings[ending] > 0);
    tally = (struct tally){0};
}

static long setting(const char *name, long otherwise)
{
    const char *text = getenv(name);
    char *end = NULL;
    const long value = text && *text ? strtol(text, &end, 10) : otherwise;

    REQUIRE(value > 0 && value < 100000000 && !(end && *end));
    return value;
}

/* Caches fill during the first quarter. After it, nothing may grow by more than their slack. */
static void soak(faden_time duration, long load)
{
    const faden_time start = faden_now();
    play_a_round(); /* after which both runtimes are up */
    const size_t descriptors = test_open_descriptors();
    struct usage ceiling = {0};
    faden_time next_report = 0;

    for (faden_time elapsed = 0; elapsed < duration && test_failed_checks() == 0;) {
        play_a_round();
        const faden_time earned = read_clock(CLOCK_PROCESS_CPUTIME_ID) * 100 / load;
        if (earned > faden_now() - start)
            block_for(earned - (faden_now() - start) + FADEN_MS);

        const struct usage usage = measure();
        CHECK_EQ(usage.descriptors, descriptors);
        if (elapsed < duration / 4) {
            ceiling.allocated = MAX(ceiling.allocated, usage.allocated + 256 * KIB);
            ceiling.resident = MAX(ceiling.resident, usage.resident + 8 * MIB);
        } else if (!is_instrumented()) {
            CHECK(usage.allocated < ceiling.allocated);
            CHECK(usage.resident < ceiling.resident);
        }
        elapsed = faden_now() - start;
        if (elapsed >= next_report || elapsed >= duration || test_failed_checks() > 0) {
            report(elapsed, usage);
            next_report += duration / REPORTS;
        }
    }
}

TEST(under_lasting_trouble_no_byte_is_lost_and_memory_and_descriptors_stay_flat)
{
    const faden_time duration = setting("SOAK_SECONDS", 60) * FADEN_SEC;
    const long load = setting("SOAK_LOAD", 25);

    for (int i = 0; i < RUNTIMES; i++) {
        sites[i] = (struct site){
            .config = {.workers = 3,
                       .backend = i ? FADEN_BACKEND_EPOLL : FADEN_BACKEND_AUTO,
                       .ring_entries = 8},
            .port = listening_port(),
            .orders = int_channel(0),
            .results = int_channel(0),
        };
        start_thread(&sites[i].thread, run_site, &sites[i]);
    }
    soak(duration, load);
    for (int i = 0; i < RUNTIMES; i++) {
        printf("# %d workers on %s\n", sites[i].config.workers, sites[i].backend);
        faden_chan_close(sites[i].orders);
        join_thread(&sites[i].thread);
        faden_chan_free(sites[i].orders);
        faden_chan_free(sites[i].results);
        CHECK_EQ(faden_close(sites[i].port.fd), 0);
    }
}
