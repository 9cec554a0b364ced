/* Faults that the seed chooses. */
#include "sim/support.h"

struct watched {
    int boots;
    int failures, slow_trips;
};

static int count_boots(void *arg)
{
    struct watched *watched = arg;
    watched->boots++;
    return serve_echo(NULL);
}

static int ping(int fd)
{
    FADEN_TIMEOUT(5 * FADEN_SEC);
    return faden_write(fd, "x", 1) == 1 && next_byte(fd) == 'x' ? 0 : -1;
}

static int keep_pinging(void *arg)
{
    struct watched *watched = arg;
    for (int fd = -1; faden_sleep(100 * FADEN_MS) == 0;) {
        if (fd < 0)
            fd = faden_dial("a:7");
        const faden_time start = faden_now();
        if (ping(fd) == 0) {
            watched->slow_trips += faden_now() - start > 10 * FADEN_MS;
        } else if (faden_status() == 0) {
            watched->failures++;
            faden_close(fd);
            fd = -1;
        }
    }
    return 0;
}

static struct watched watch_chaos(unsigned faults)
{
    struct watched watched = {0};
    boot_host("a", count_boots, &watched);
    faden_fiber *pinger = start(keep_pinging, &watched);

    const faden_time start = faden_now();
    CHECK_EQ(faden_sim_chaos(MINUTE, &(faden_sim_chaos_options){.faults = faults}), 0);
    CHECK_EQ(faden_now() - start, MINUTE);
    CHECK_EQ(stop(pinger), 0);
    CHECK(round_trip(dial("a:7")) <= FADEN_MS);
    CHECK_EQ(faden_sim_crash("a"), 0);
    return watched;
}

SIM_TEST(chaos_causes_only_the_faults_that_are_allowed_and_then_mends_them)
{
    struct watched seen = watch_chaos(FADEN_SIM_CRASHES);
    CHECK(seen.boots > 1 && seen.failures);
    seen = watch_chaos(FADEN_SIM_CUTS);
    CHECK(seen.boots == 1 && seen.failures);
    seen = watch_chaos(FADEN_SIM_DELAYS);
    CHECK(seen.boots == 1 && seen.slow_trips);
    seen = watch_chaos(FADEN_SIM_RESETS);
    CHECK(seen.boots == 1 && seen.failures && !seen.slow_trips);
    seen = watch_chaos(FADEN_SIM_LOSSES);
    CHECK(seen.boots == 1 && !seen.failures && !seen.slow_trips);
    watch_chaos(0);
}

static int interrupt_chaos(void *unused)
{
    (void)unused;
    struct watched spared = {0};
    const char *const hosts[] = {"a", "b", NULL};
    boot_host("a", serve_echo, NULL);
    boot_host("b", serve_echo, NULL);
    boot_host("c", count_boots, &spared);
    set_link(NULL, NULL, (faden_sim_link_options){.delay = FADEN_MS});
    {
        FADEN_TIMEOUT(MINUTE);
        const faden_sim_chaos_options options = {.interval = FADEN_SEC, .hosts = hosts};
        CHECK_EQ(faden_sim_chaos(FADEN_FOREVER, &options), -ETIMEDOUT);
    }
    CHECK_EQ(round_trip(dial("a:7")), 2 * FADEN_MS);
    CHECK_EQ(round_trip(dial("b:7")), 2 * FADEN_MS);
    CHECK_EQ(spared.boots, 1);
    return faden_sim_crash("c");
}

TEST(chaos_that_is_cut_short_mends_all_and_leaves_the_tests_own_links)
{
    for (uint64_t seed = 1; seed <= 30; seed++)
        CHECK_EQ(run_simulation(seed, interrupt_chaos, NULL), 0);
}

SIM_TEST(chaos_that_could_do_nothing_is_an_error)
{
    const char *const unknown[] = {"b", NULL}, *const own[] = {"main", NULL};

    CHECK_EQ(faden_sim_chaos(MINUTE, NULL), -ENOENT);
    boot_host("a", serve_echo, NULL);
    CHECK_EQ(faden_sim_chaos(0, NULL), -EINVAL);
    CHECK_EQ(faden_sim_chaos(MINUTE, &(faden_sim_chaos_options){.hosts = unknown}), -ENOENT);
    CHECK_EQ(faden_sim_chaos(MINUTE, &(faden_sim_chaos_options){.hosts = own}), -EINVAL);
    CHECK_EQ(faden_sim_chaos(MINUTE, &(faden_sim_chaos_options){.faults = 1024}), -EINVAL);
    CHECK_EQ(faden_sim_chaos(MINUTE, &(faden_sim_chaos_options){.interval = -1}), -EINVAL);
    CHECK_EQ(faden_now(), FADEN_US);
}
