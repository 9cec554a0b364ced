/* Work that cannot be dealt out evenly in advance. peers/go-uneven.go does the same. */
#include "workload.h"

enum {
    LEAF_STEPS = 6400, /* about ten microseconds */
    LONG_TASK = 200,   /* in leaves */
    SHORT_TASK = 10
};

static const faden_spawn_options stealable = {.worker = FADEN_STEALABLE};

/* A range of numbers, and what a fiber makes of it. */
struct part {
    uint64_t first, count, sum;
};

static uint64_t compute(uint64_t seed, uint64_t steps)
{
    uint32_t state = (uint32_t)seed + 1;

    for (uint64_t step = 0; step < steps; step++)
        state = (state ^ state >> 15) * 2654435761U;
    return state;
}

/* Cut whole into count parts, and give each a fiber. */
static void divide(struct part *whole, struct part *parts, size_t count, faden_fn *fn)
{
    faden_group group = {0};
    uint64_t size = whole->count / count;

    for (size_t i = 0; i < count; i++) {
        parts[i] = (struct part){.first = whole->first + i * size, .count = size};
        must(faden_group_spawn(&group, &stealable, fn, &parts[i]), "faden_group_spawn");
    }
    must(faden_group_wait(&group), "faden_group_wait");
    for (size_t i = 0; i < count; i++)
        whole->sum += parts[i].sum;
}

static int skynet(void *arg)
{
    struct part *whole = arg, parts[10];

    if (whole->count == 1)
        whole->sum = whole->first;
    else
        divide(whole, parts, 10, skynet);
    return 0;
}

/* population is a power of ten. */
static size_t skynet_batch(void)
{
    struct part whole = {.count = population};

    skynet(&whole);
    if (whole.sum != whole.count * (whole.count - 1) / 2)
        quit(EXIT_FAILURE, "skynet", "wrong sum");
    return population;
}

static int sum(void *arg)
{
    struct part *whole = arg, halves[2];

    if (whole->count == 1)
        whole->sum = compute(whole->first, LEAF_STEPS);
    else
        divide(whole, halves, 2, sum);
    return 0;
}

/* population is a power of two. */
static size_t sum_batch(void)
{
    sum(&(struct part){.count = population});
    return population;
}

static int task(void *arg)
{
    struct part *part = arg;

    part->sum =
        compute(part->first, (uint64_t)LEAF_STEPS * (part->first % 2 ? SHORT_TASK : LONG_TASK));
    return 0;
}

static size_t tasks_batch(void)
{
    struct part *parts = must_allocate(population, sizeof *parts);

    divide(&(struct part){.count = population}, parts, population, task);
    free(parts);
    return population;
}

static void time_skynet(void)
{
    time_rounds(skynet_batch);
}

static void time_sums(void)
{
    time_rounds(sum_batch);
}

static void time_tasks(void)
{
    time_rounds(tasks_batch);
}

int main(int argc, char **argv)
{
    static struct workload workloads[] = {
        {"skynet", time_skynet},
        {"sum", time_sums},
        {"tasks", time_tasks},
        {0},
    };

    return run_workload(workloads, argc, argv);
}
