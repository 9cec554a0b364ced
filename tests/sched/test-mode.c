/* The virtual clock and the seeded scheduler. */
#include "sched/support.h"

VIRTUAL_TEST(the_virtual_clock_jumps_to_the_next_timer_and_moves_at_no_other_time)
{
    const faden_time start = faden_now();

    block_for(2 * FADEN_MS);
    for (int i = 0; i < 10000; i++)
        CHECK_EQ(faden_yield(), 0);
    CHECK_EQ(faden_now(), start);
    for (int i = 0; i < 1000; i++)
        CHECK_EQ(faden_sleep(HOUR + 1), 0);
    CHECK_EQ(faden_now() - start, 1000 * (HOUR + 1));
}

struct alarm {
    faden_time delay;
    const struct alarm **last_rung;
};

static int ring(void *arg)
{
    const struct alarm *alarm = arg;
    const faden_time start = faden_now();

    CHECK_EQ(faden_sleep(alarm->delay), 0);
    CHECK_EQ(faden_now() - start, alarm->delay);
    const struct alarm *last = *alarm->last_rung;
    CHECK(!last || last->delay < alarm->delay || (last->delay == alarm->delay && last < alarm));
    *alarm->last_rung = alarm;
    return 0;
}

VIRTUAL_TEST(sleepers_wake_in_order_of_time_and_then_of_arrival)
{
    const struct alarm *last_rung = NULL;
    struct alarm alarms[100];
    faden_group group = {0};
    uint64_t random = 1;

    for (size_t i = 0; i < COUNT_OF(alarms); i++) {
        alarms[i] = (struct alarm){(1 + random_below(&random, 20)) * HOUR, &last_rung};
        spawn_in(&group, 0, ring, &alarms[i]);
    }
    CHECK_EQ(faden_group_wait(&group), 0);
}

static int write_a_byte(void *fd)
{
    CHECK_EQ(faden_sleep(FADEN_SEC), 0);
    return (int)write(*(const int *)fd, "x", 1);
}

VIRTUAL_TEST(ready_io_goes_before_a_jump_and_idle_io_does_not_stop_one)
{
    const faden_time start = faden_now();
    int ends[2];
    char byte;
    FADEN_TIMEOUT(HOUR);

    REQUIRE(socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0);
    faden_fiber *writer = spawn(write_a_byte, &ends[1]);
    CHECK_EQ(faden_read(ends[0], &byte, 1), 1);
    CHECK_EQ(faden_now() - start, FADEN_SEC);
    CHECK_EQ(faden_read(ends[0], &byte, 1), -ETIMEDOUT);
    CHECK_EQ(faden_now() - start, HOUR);
    CHECK_EQ(faden_join(writer), 1);
    CHECK(close(ends[0]) == 0 && close(ends[1]) == 0);
}

static int block_a_while(void *unused)
{
    block_for(20 * FADEN_MS);
    return do_nothing(unused);
}

VIRTUAL_TEST(the_virtual_clock_stands_still_for_an_offloaded_job)
{
    const faden_time start = faden_now();
    FADEN_TIMEOUT(FADEN_US);

    CHECK_EQ(faden_offload(block_a_while, NULL), 0);
    CHECK_EQ(faden_now(), start);
}

enum {
    ACTORS = 4,
    STEPS = 50
};

/* The order in which things happened. */
struct trace {
    char text[ACTORS * STEPS + 1];
    size_t length;
    char next_letter;
    faden_chan *closed[2];
};

static int act(void *arg)
{
    struct trace *trace = arg;
    const char letter = trace->next_letter++;
    int item;
    faden_case cases[] = {faden_case_recv(trace->closed[0], &item),
                          faden_case_recv(trace->closed[1], &item)};

    for (int step = 0; step < STEPS; step++) {
        const int chosen = faden_select(cases, COUNT_OF(cases));
        trace->text[trace->length++] = (char)(letter + chosen * ACTORS);
        CHECK_EQ(faden_sleep(step % 5 == 4 ? FADEN_SEC : 0), 0);
    }
    return 0;
}

static int record_trace(void *arg)
{
    faden_group group = {0};

    for (int i = 0; i < ACTORS; i++)
        spawn_in(&group, 0, act, arg);
    return faden_group_wait(&group);
}

static struct trace trace_of(uint64_t seed)
{
    const faden_config config = {.seed = seed, .virtual_clock = true};
    struct trace trace = {.next_letter = 'a', .closed = {int_channel(0), int_channel(0)}};

    faden_chan_close(trace.closed[0]);
    faden_chan_close(trace.closed[1]);
    CHECK_EQ(faden_run(&config, record_trace, &trace), 0);
    faden_chan_free(trace.closed[0]);
    faden_chan_free(trace.closed[1]);
    return trace;
}

TEST(the_same_seed_gives_the_same_run_and_another_seed_another)
{
    for (uint64_t seed = 1; seed <= 20; seed++) {
        const struct trace first = trace_of(seed), again = trace_of(seed);
        const struct trace other = trace_of(seed + (UINT64_C(1) << 40));

        CHECK_EQ(first.length, ACTORS * STEPS);
        CHECK_STR(first.text, again.text);
        CHECK(strcmp(first.text, other.text) != 0);
    }
}

struct entrant {
    int *order;
    int digit;
};

static int cross_the_line(void *arg)
{
    const struct entrant *entrant = arg;

    *entrant->order = *entrant->order * 3 + entrant->digit;
    return 0;
}

/* Returns the order in which three fibers ran, as a number in base three. */
static int race_three(void *unused)
{
    int order = 0;
    struct entrant entrants[] = {{&order, 0}, {&order, 1}, {&order, 2}};
    faden_group group = {0};

    (void)unused;
    for (size_t i = 0; i < COUNT_OF(entrants); i++)
        spawn_in(&group, 0, cross_the_line, &entrants[i]);
    CHECK_EQ(faden_group_wait(&group), 0);
    return order;
}

TEST(seeds_reach_every_order_of_ready_fibers)
{
    unsigned seen = 0;

    for (uint64_t seed = 1; seed <= 100; seed++) {
        const int order = faden_run(&(faden_config){.seed = seed}, race_three, NULL);
        REQUIRE(order >= 0 && order < 27);
        seen |= 1U << order;
    }
    CHECK_EQ(__builtin_popcount(seen), 6);
}

TEST(test_mode_needs_one_worker)
{
    CHECK_EQ(faden_run(&(faden_config){.workers = 2, .seed = 1}, do_nothing, NULL), -EINVAL);
    CHECK_EQ(faden_run(&(faden_config){.workers = 2, .virtual_clock = true}, do_nothing, NULL),
             -EINVAL);
}
