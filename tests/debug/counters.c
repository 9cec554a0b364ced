#include "harness.h"

#include <faden.h>

#include <string.h>
#include <sys/socket.h>

static faden_counters counters_of(int worker)
{
    faden_counters counters;
    REQUIRE(faden_worker_counters(worker, &counters) == 0);
    return counters;
}

static int report_and_sleep(void *started)
{
    faden_sem_post(started, 1);
    return faden_sleep(FADEN_FOREVER);
}

WORKERS_TEST(fibers_and_stacks_are_counted_where_they_are)
{
    int last = test_workers() - 1;
    faden_counters before = counters_of(last), home = counters_of(0);
    faden_spawn_options options = {.worker = FADEN_WORKER(last), .stack_size = 1 << 20};
    faden_group group = {0};
    faden_sem started = {0};

    for (int i = 0; i < 5; i++) {
        REQUIRE(faden_group_spawn(&group, &options, report_and_sleep, &started) == 0);
        faden_sem_wait(&started);
    }
    CHECK_EQ(counters_of(last).fibers, before.fibers + 5);
    CHECK(counters_of(0).stack_bytes >= home.stack_bytes + (5 << 20));
    faden_group_end(&group);
    CHECK_EQ(counters_of(last).fibers, before.fibers);
    CHECK_EQ(counters_of(last).spawned, before.spawned + 5);
}

FIBER_TEST(switches_and_polls_are_counted)
{
    faden_counters before = counters_of(0);
    for (int i = 0; i < 1000; i++)
        faden_yield();
    CHECK(counters_of(0).switches >= before.switches + 1000);
    CHECK(counters_of(0).polls > before.polls);
}

IO_TEST(ring_entries_are_counted_on_io_uring_alone)
{
    int pair[2];
    char byte;
    REQUIRE(socketpair(AF_UNIX, SOCK_STREAM, 0, pair) == 0);
    {
        FADEN_TIMEOUT(50 * FADEN_MS);
        CHECK_EQ(faden_read(pair[0], &byte, 1), -ETIMEDOUT);
    }
    bool has_ring = strcmp(faden_backend_name(), "io_uring") == 0;
    CHECK_EQ(counters_of(0).ring_entries > 0, has_ring);
    CHECK_EQ(counters_of(0).ring_enters > 0, has_ring);
    faden_close(pair[0]);
    faden_close(pair[1]);
}

FIBER_TEST(a_fiber_that_hogs_its_worker_shows_as_queue_delay)
{
    for (int round = 0; round < 200 && counters_of(0).queue_delay < 5 * FADEN_MS; round++) {
        for (faden_time end = faden_now() + 5 * FADEN_MS; faden_now() < end;)
            continue;
        faden_yield();
    }
    CHECK(counters_of(0).queue_delay >= 5 * FADEN_MS);
}

FIBER_TEST(there_are_no_counters_for_a_worker_that_does_not_exist)
{
    faden_counters counters;
    CHECK_EQ(faden_worker_counters(-1, &counters), -EINVAL);
    CHECK_EQ(faden_worker_counters(1, &counters), -EINVAL);
}

TEST(counters_need_a_fiber)
{
    faden_counters counters;
    CHECK_EQ(faden_worker_counters(0, &counters), -EPERM);
}
