/* The structure that orders a worker's timers, against a plain array. */
#include "sched/support.h"

#include "sched/timer.h"

struct entry {
    struct faden__timer timer;
    faden_time when;
    int set_at;
};

static struct entry *new_entries(int count)
{
    struct entry *entries = calloc((size_t)count, sizeof *entries);

    REQUIRE(entries);
    for (int i = 0; i < count; i++)
        entries[i].when = entries[i].timer.when = FADEN_FOREVER;
    return entries;
}

static const struct entry *earliest(const struct entry *entries, int count)
{
    const struct entry *best = entries;

    for (const struct entry *entry = entries; entry < entries + count; entry++)
        if (entry->when < best->when || (entry->when == best->when && entry->set_at < best->set_at))
            best = entry;
    return best;
}

TEST(the_first_timer_is_the_earliest_and_among_equals_the_oldest)
{
    const int count = 100;
    struct entry *entries = new_entries(count);
    struct faden__timers timers = {0};
    uint64_t random = 1;

    CHECK_EQ(faden__timers_next(&timers), FADEN_FOREVER);
    for (int step = 0; step < scaled(100000); step++) {
        struct entry *entry = &entries[random_below(&random, (unsigned)count)];
        faden_time when = (faden_time)random_below(&random, 30) - 10;

        if (timers.first && random_below(&random, 3) == 0)
            entry = (struct entry *)timers.first;
        if (when == entry->when || random_below(&random, 3) == 0)
            when = FADEN_FOREVER;
        faden__timer_set(&timers, &entry->timer, when);
        entry->when = when;
        entry->set_at = step;

        const struct entry *first = earliest(entries, count);
        REQUIRE(faden__timers_next(&timers) == first->when);
        REQUIRE(timers.first == (first->when == FADEN_FOREVER ? NULL : &first->timer));
    }
    free(entries);
}

static int greatest_depth(const struct entry *entries, int count)
{
    int greatest = 0;

    for (int i = 0; i < count; i++) {
        int depth = 0;
        for (const struct faden__timer *timer = &entries[i].timer; timer; timer = timer->parent)
            depth++;
        greatest = depth > greatest ? depth : greatest;
    }
    return greatest;
}

/* Rising, falling and equal times are what servers produce, and what unbalances a naive tree. */
TEST(a_million_timers_stay_logarithmically_deep_and_leave_in_order)
{
    const int count = scaled(1000000), four_times_the_logarithm = 80;

    for (faden_time slope = -1; slope <= 1; slope++) {
        struct entry *entries = new_entries(count);
        struct faden__timers timers = {0};

        for (int i = 0; i < count; i++)
            faden__timer_set(&timers, &entries[i].timer, slope * i);
        CHECK(greatest_depth(entries, count) <= four_times_the_logarithm);
        for (int i = 0; i < count; i++) {
            REQUIRE(timers.first == &entries[slope < 0 ? count - 1 - i : i].timer);
            faden__timer_set(&timers, timers.first, FADEN_FOREVER);
        }
        CHECK(!timers.root && !timers.first);
        free(entries);
    }
}
