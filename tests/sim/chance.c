/* Random numbers and the date, in real runs and in simulated ones. */
#include "harness.h"

#include <faden.h>

#include <string.h>
#include <time.h>

static int draw_bytes(void *bytes)
{
    return faden_random(bytes, 16);
}

TEST(a_seed_does_not_make_the_random_bytes_of_a_real_run_predictable)
{
    const faden_config seeded = {.seed = 1, .virtual_clock = true};
    char first[16] = "", second[16] = "";

    CHECK_EQ(faden_run(&seeded, draw_bytes, first), 0);
    CHECK_EQ(faden_run(&seeded, draw_bytes, second), 0);
    CHECK(memcmp(first, second, sizeof first) != 0);
    CHECK_EQ(faden_random(NULL, 0), 0);
}

TEST(every_number_below_the_bound_is_drawn_and_no_other)
{
    unsigned seen = 0;

    for (int i = 0; i < 1000; i++)
        seen |= 1U << faden_random_below(5);
    CHECK_EQ(seen, 0x1f);
    CHECK_EQ(faden_random_below(0), 0);
    CHECK_EQ(faden_random_below(1), 0);
}

VIRTUAL_TEST(outside_a_simulation_the_wall_clock_is_the_systems)
{
    const time_t before = time(NULL);
    const faden_time now = faden_wall_clock();

    CHECK(now / FADEN_SEC >= before && now / FADEN_SEC <= time(NULL));
}
