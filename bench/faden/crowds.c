/* What an operation costs among very many fibers, and what they cost in memory. */
#include "workload.h"

#define HOUR (3600 * FADEN_SEC)

static faden_fiber **crowd;
static faden_fn *member; /* what each fiber of the crowd does */
static size_t parked;    /* how many have started and not ended */
static faden_sem queue;

static size_t random_below(size_t limit)
{
    return (size_t)random() % limit;
}

static int wait_in_queue(void *unused)
{
    (void)unused;
    parked++;
    while (faden_sem_wait(&queue) == 0)
        continue;
    parked--;
    return 0;
}

static int sleep_for_hours(void *unused)
{
    (void)unused;
    parked++;
    faden_sleep(HOUR + (faden_time)random_below(3600000) * FADEN_MS);
    parked--;
    return 0;
}

static void wait_until_all_are_parked(void)
{
    while (parked < population)
        faden_yield();
}

static void gather(faden_fn *fn)
{
    member = fn;
    crowd = must_allocate(population, sizeof(faden_fiber *));
    for (size_t i = 0; i < population; i++) {
        int result = faden_spawn(&crowd[i], member, NULL);

        if (result == -ENOMEM)
            quit(EXIT_SKIP, "faden_spawn", "too little memory, or too low a vm.max_map_count");
        must(result, "faden_spawn");
    }
    wait_until_all_are_parked();
}

static void dismiss(faden_fiber *fiber)
{
    faden_cancel(fiber);
    must(faden_join(fiber), "faden_join");
}

static void disperse(void)
{
    for (size_t i = 0; i < population; i++)
        dismiss(crowd[i]);
    free(crowd);
}

static size_t lifetime_batch(void)
{
    gather(wait_in_queue);
    disperse();
    return population;
}

static void time_lifetimes(void)
{
    time_rounds(lifetime_batch);
}

/* One leaves from anywhere in the crowd and a new one joins it. In a queue, the first is also
 * served and goes to the back. */
static size_t turnover_batch(void)
{
    for (size_t i = 0; i < BATCH; i++) {
        faden_fiber **place = &crowd[random_below(population)];

        dismiss(*place);
        must(faden_spawn(place, member, NULL), "faden_spawn");
        if (member == wait_in_queue)
            faden_sem_post(&queue, 1);
        wait_until_all_are_parked();
    }
    return BATCH;
}

static void time_timer_turnover(void)
{
    gather(sleep_for_hours);
    time_rounds(turnover_batch);
}

static void time_waiter_turnover(void)
{
    gather(wait_in_queue);
    time_rounds(turnover_batch);
}

enum {
    NAPPERS = 500,
    NAPS = 20
};

static int nap(void *unused)
{
    (void)unused;
    for (int i = 0; i < NAPS; i++)
        must(faden_sleep(FADEN_US + (faden_time)random_below(10 * FADEN_US)), "faden_sleep");
    return 0;
}

/* With this many short sleeps some timer is always due, so the time is work and not waiting. */
static size_t expiry_batch(void)
{
    faden_group group = {0};

    for (int i = 0; i < NAPPERS; i++)
        must(faden_group_spawn(&group, NULL, nap, NULL), "faden_group_spawn");
    must(faden_group_wait(&group), "faden_group_wait");
    return (size_t)NAPPERS * NAPS;
}

static void time_expiries(void)
{
    gather(sleep_for_hours);
    time_rounds(expiry_batch);
}

/* Resident memory and page tables, in bytes. */
static int64_t footprint(void)
{
    return memory_figure("VmRSS:") + memory_figure("VmPTE:");
}

/* A round prints the growth in bytes: with the crowd parked, and 3 s after it has ended. */
static void weigh(void)
{
    while (next_round()) {
        int64_t start = footprint();

        gather(wait_in_queue);
        int64_t full = footprint();
        disperse();
        must(faden_sleep(3 * FADEN_SEC), "faden_sleep");
        printf("%" PRId64 " %" PRId64 "\n", full - start, footprint() - start);
    }
}

int main(int argc, char **argv)
{
    static struct workload workloads[] = {
        {"lifetimes", time_lifetimes},
        {"timers", time_timer_turnover},
        {"waiters", time_waiter_turnover},
        {"expiries", time_expiries},
        {"memory", weigh},
        {0},
    };

    return run_workload(workloads, argc, argv);
}
