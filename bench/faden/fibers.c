/* The scheduler's basic operations. */
#include "workload.h"

static int keep_yielding(void *unused)
{
    (void)unused;
    while (faden_yield() == 0)
        continue;
    return 0;
}

/* The queue is first in, first out, so every fiber yields once for each yield here. */
static size_t yield_batch(void)
{
    size_t turns = BATCH / population + 1;

    for (size_t i = 0; i < turns; i++)
        faden_yield();
    return turns * population;
}

static void time_yields(void)
{
    for (size_t i = 1; i < population; i++)
        must(faden_spawn(NULL, keep_yielding, NULL), "faden_spawn");
    time_rounds(yield_batch);
}

static int do_nothing(void *unused)
{
    (void)unused;
    return 0;
}

static size_t spawn_batch(void)
{
    for (size_t i = 0; i < BATCH; i++) {
        faden_fiber *fiber;

        must(faden_spawn(&fiber, do_nothing, NULL), "faden_spawn");
        must(faden_join(fiber), "faden_join");
    }
    return BATCH;
}

static void time_spawns(void)
{
    time_rounds(spawn_batch);
}

static faden_chan *questions, *answers;

static int answer(void *unused)
{
    int number;

    (void)unused;
    while (faden_chan_recv(questions, &number) == 0)
        must(faden_chan_send(answers, &number), "faden_chan_send");
    return 0;
}

static size_t message_batch(void)
{
    enum {
        EXCHANGES = 500
    };

    for (int question = 0; question < EXCHANGES; question++) {
        int reply;

        must(faden_chan_send(questions, &question), "faden_chan_send");
        must(faden_chan_recv(answers, &reply), "faden_chan_recv");
        if (reply != question)
            quit(EXIT_FAILURE, "message", "wrong answer");
    }
    return (size_t)2 * EXCHANGES;
}

/* The partner runs on the last worker, so with two workers every message crosses. */
static void time_messages(void)
{
    faden_spawn_options options = {.worker = FADEN_WORKER(faden_worker_count() - 1)};
    faden_fiber *partner;

    must(faden_chan_new(&questions, sizeof(int), 0), "faden_chan_new");
    must(faden_chan_new(&answers, sizeof(int), 0), "faden_chan_new");
    must(faden_spawn_with(&partner, &options, answer, NULL), "faden_spawn_with");
    time_rounds(message_batch);
    faden_chan_close(questions);
    faden_join(partner);
    faden_chan_free(questions);
    faden_chan_free(answers);
}

/* About a millisecond of arithmetic, with a yield every ten microseconds. */
static int compute(void *unused)
{
    uint32_t state = 1;

    (void)unused;
    for (int slice = 0; slice < 100; slice++) {
        for (int step = 0; step < 5000; step++)
            state = (state ^ state >> 15) * 2654435761U;
        faden_yield();
    }
    return (int)(state >> 1);
}

static size_t compute_batch(void)
{
    faden_spawn_options options = {.worker = FADEN_ANY_WORKER};
    faden_group group = {0};

    for (size_t i = 0; i < population; i++)
        must(faden_group_spawn(&group, &options, compute, NULL), "faden_group_spawn");
    must(faden_group_wait(&group), "faden_group_wait");
    return population;
}

static void time_computing(void)
{
    time_rounds(compute_batch);
}

int main(int argc, char **argv)
{
    static struct workload workloads[] = {
        {"yield", time_yields},
        {"spawn", time_spawns},
        {"message", time_messages},
        {"compute", time_computing},
        {0},
    };

    return run_workload(workloads, argc, argv);
}
