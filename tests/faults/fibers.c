/* The runtime, fibers, channels and helper threads. */
#include "faults/steps.h"

#include <faden/debug.h>

#include <signal.h>
#include <unistd.h>

enum {
    CROWD = 6, /* more than the first slab of stacks */
    ANSWER = 42
};

FAULT_TEST(a_run_starts_whole_or_not_at_all, .calls = "aligned_alloc, eventfd, mmap",
           .covers_run = true,
           .config = {
               .stop_on_signal = true, .dump_signal = SIGUSR2, .stall_threshold = 3600 * FADEN_SEC})
{
    faden_time start = faden_now();
    TRY(faden_sleep(100 * FADEN_US));
    CHECK(faden_now() - start >= 100 * FADEN_US);
    return 0;
}

FAULT_TEST(a_run_with_a_worker_per_cpu_falls_back_from_its_ring, .calls = "fopen, mprotect",
           .covers_run = true, .may_fall_back = true, .on_old_kernel = true,
           .config.workers = FADEN_PER_CPU)
{
    CHECK(faden_worker_count() >= 1);
    return TRY(faden_yield());
}

struct crowd {
    faden_mutex mutex;
    int values;
};

static void count_value(void *arg)
{
    struct crowd *crowd = arg;
    faden_mutex_lock(&crowd->mutex);
    crowd->values++;
    faden_mutex_unlock(&crowd->mutex);
}

static int keep_a_value(void *crowd)
{
    static const faden_key key = {.destroy = count_value};
    if (NOTE(faden_key_set(&key, crowd)) < 0)
        count_value(crowd);
    else
        CHECK(faden_key_get(&key) == crowd);
    (void)faden_yield();
    faden_exit(ANSWER);
}

FAULT_TEST(each_fiber_that_is_spawned_runs_to_its_end, .calls = "malloc, mmap, madvise")
{
    const faden_spawn_options anywhere = {.worker = FADEN_ANY_WORKER};
    const faden_spawn_options huge = {.stack_size = (size_t)300 << 20}; /* never cached */
    struct crowd crowd = {0};
    faden_group group = {.policy = FADEN_WAIT_ALL};
    faden_fiber *fiber;
    int spawned = 0;

    for (int i = 0; i < CROWD; i++)
        spawned += NOTE(faden_group_spawn(&group, &anywhere, keep_a_value, &crowd)) == 0;
    if (NOTE(faden_spawn_with(&fiber, &huge, keep_a_value, &crowd)) == 0) {
        CHECK_EQ(faden_join(fiber), ANSWER);
        spawned++;
    }
    CHECK_EQ(faden_group_wait(&group), 0);
    CHECK_EQ(crowd.values, spawned);
    return 0;
}

static const faden_key inherited_keys[] = {{.destroy = count_value, .inherited = true},
                                           {.destroy = count_value, .inherited = true}};

static int check_inheritance(void *crowd)
{
    for (size_t i = 0; i < 2; i++)
        CHECK(faden_key_get(&inherited_keys[i]) == crowd);
    return 0;
}

FAULT_TEST(a_fiber_inherits_every_value_or_is_not_spawned, .calls = "malloc")
{
    const faden_spawn_options stealable = {.worker = FADEN_STEALABLE};
    struct crowd crowd = {0};
    faden_fiber *fiber;
    int set = 0;

    for (size_t i = 0; i < 2; i++)
        set += NOTE(faden_key_set(&inherited_keys[i], &crowd)) == 0;
    if (set == 2 && NOTE(faden_spawn_with(&fiber, &stealable, check_inheritance, &crowd)) == 0)
        CHECK_EQ(faden_join(fiber), 0);
    CHECK_EQ(crowd.values, 0);
    for (size_t i = 0; i < 2; i++)
        if (faden_key_get(&inherited_keys[i]))
            CHECK_EQ(faden_key_set(&inherited_keys[i], NULL), 0);
    CHECK_EQ(crowd.values, set);
    return 0;
}

/* On a helper thread, where a send blocks. */
static int count_into(void *chan)
{
    for (int i = 0; i < CROWD; i++)
        CHECK_EQ(faden_chan_send(chan, &i), 0);
    return ANSWER;
}

static int offload_counting(void *chan)
{
    int result = (int)NOTE(faden_offload(count_into, chan));
    CHECK(result < 0 || result == ANSWER);
    faden_chan_close(chan);
    return result;
}

FAULT_TEST(an_offloaded_job_sends_all_its_items_or_never_starts, .calls = "pthread_create")
{
    faden_chan *chan;
    faden_fiber *sender;
    int item, count = 0;

    TRY(faden_chan_new(&chan, sizeof item, 1));
    if (NOTE(faden_spawn(&sender, offload_counting, chan)) == 0) {
        faden_case cases[] = {faden_case_recv(chan, &item), faden_case_timer(3600 * FADEN_SEC)};
        while (CHECK_EQ(faden_select(cases, 2), 0) && cases[0].result == 0)
            CHECK_EQ(item, count++);
        CHECK_EQ(count, faden_join(sender) < 0 ? 0 : CROWD);
    }
    faden_chan_free(chan);
    return 0;
}

static int wait_for_ever(void *started)
{
    faden_sem_post(started, 1);
    return faden_sleep(3600 * FADEN_SEC);
}

FAULT_TEST(a_dump_names_every_fiber_or_reports, .calls = "pthread_create, open, pread, write")
{
    char text[8192];
    int ends[2];
    faden_sem started = {0};
    OWNED_FD(reader);
    OWNED_FD(writer);
    FADEN_GROUP(sleepers);

    TRY(faden_pipe(ends));
    reader = ends[0];
    writer = ends[1];
    const faden_spawn_options options = {.name = "sleeper", .worker = FADEN_ANY_WORKER};
    TRY(faden_group_spawn(&sleepers, &options, wait_for_ever, &started));
    TRY(faden_sem_wait(&started));
    TRY(faden_dump(writer));

    text[TRY(faden_read(reader, text, sizeof text - 1))] = '\0';
    CHECK_CONTAINS(text, "\"main\"");
    CHECK_CONTAINS(text, "\"sleeper\"");
    return 0;
}

static int pass(void *unused)
{
    (void)unused;
    return 0;
}

FAULT_TEST(a_search_among_seeds_passes_or_says_why_it_cannot_run, .calls = "pipe, fork, mmap",
           .outside_run = true, .may_fall_back = true)
{
    return TRY(faden_search_seeds(&(faden_search_options){.seeds = 1}, pass, NULL));
}
