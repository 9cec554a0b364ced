/* The structure that orders a worker's timers, against a plain array. */
#include "sched/support.h"

#include "base/timer.h"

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
    REQUIRE(faden__timers_reserve(&timers, (size_t)count));
    for (int step = 0; step < scaled(100000); step++) {
        struct entry *entry = &entries[random_below(&random, (unsigned)count)];
        faden_time when = (faden_time)random_below(&random, 30) - 10;

        if (timers.count && random_below(&random, 3) == 0)
            entry = (struct entry *)faden__timers_first(&timers);
        if (when == entry->when || random_below(&random, 3) == 0)
            when = FADEN_FOREVER;
        faden__timer_set(&timers, &entry->timer, when);
        entry->when = when;
        entry->set_at = step;

        const struct entry *first = earliest(entries, count);
        REQUIRE(faden__timers_next(&timers) == first->when);
        REQUIRE(first->when == FADEN_FOREVER || faden__timers_first(&timers) == &first->timer);
    }
    faden__timers_destroy(&timers);
    free(entries);
}

/* Rising, falling and equal times are what servers produce. Room is reserved as it is needed, so
 * the timers move house many times on the way. */
TEST(a_crowd_of_timers_leaves_in_order)
{
    const int count = scaled(300000);

    for (faden_time slope = -1; slope <= 1; slope++) {
        struct entry *entries = new_entries(count);
        struct faden__timers timers = {0};

        for (int i = 0; i < count; i++) {
            REQUIRE(faden__timers_reserve(&timers, (size_t)i + 1));
            faden__timer_set(&timers, &entries[i].timer, slope * i);
        }
        for (int i = 0; i < count; i++) {
            struct faden__timer *first = faden__timers_first(&timers);
            REQUIRE(first == &entries[slope < 0 ? count - 1 - i : i].timer);
            faden__timer_set(&timers, first, FADEN_FOREVER);
        }
        CHECK_EQ(faden__timers_next(&timers), FADEN_FOREVER);
        faden__timers_destroy(&timers);
        free(entries);
    }
}
