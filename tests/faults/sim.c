/* Random numbers and the simulated network. */
#include "faults/sweep.h"

#include <string.h>

FAULT_TEST(random_bytes_are_all_drawn_or_refused, .calls = "getrandom")
{
    static const char zeros[16];
    char bytes[2 * sizeof zeros] = "";

    TRY(faden_random(bytes, sizeof bytes));
    CHECK(memcmp(bytes + sizeof zeros, zeros, sizeof zeros) != 0);
    return 0;
}

static int echo_once(void *unused)
{
    (void)unused;
    const int listener = TRY(faden_listen(":7")), udp = TRY(faden_listen("udp::7"));
    char byte;
    TRY(faden_read(udp, &byte, 1));
    const int fd = TRY(faden_accept(listener, NULL, NULL));
    return TRY(faden_write(fd, &byte, 1));
}

/* What it leaves open, the end of its host closes. */
static int call_server(void *unused)
{
    FADEN_TIMEOUT(1000 * FADEN_SEC);
    char byte = 0;
    TRY(faden_sim_start("server", echo_once, unused));
    TRY(faden_sim_link("main", "server", &(faden_sim_link_options){.duplication = 1}));
    TRY(faden_sim_link(NULL, "main", &(faden_sim_link_options){.bandwidth = 1000}));
    TRY(faden_sim_chaos(FADEN_SEC, &(faden_sim_chaos_options){.faults = FADEN_SIM_CUTS}));
    const int udp = TRY(faden_dial("udp:server:7"));
    TRY(faden_write(udp, "x", 1));
    const int tcp = TRY(faden_dial("server:7"));
    if (TRY(faden_read(tcp, &byte, 1)))
        CHECK_EQ(byte, 'x');
    return 0;
}

FAULT_TEST(a_simulation_runs_or_says_what_it_lacks, .calls = "calloc, malloc, realloc",
           .config = {.workers = 1}, .outside_run = true, .may_fall_back = true)
{
    const faden_config config = {.backend = FADEN_BACKEND_SIMULATED, .seed = 1};
    return TRY(faden_run(&config, call_server, NULL));
}

static int pass(void *unused)
{
    (void)unused;
    return 0;
}

FAULT_TEST(a_replay_is_checked_or_refused, .calls = "memfd_create", .config = {.workers = 1},
           .outside_run = true, .may_fall_back = true)
{
    return TRY(faden_sim_check_replay(&(faden_search_options){.seeds = 1}, pass, NULL));
}
