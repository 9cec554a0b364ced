/* However fibers keep a worker busy, its timers, its I/O and its other fibers get their turn.
 * Delays are counted in rounds of work, so a loaded machine does not stretch them. */
#include "io/sockets.h"

#include "sched/worker.h"

static bool served;

static int read_and_tell(void *fd)
{
    const int byte = read_byte(fd);
    served = true;
    return byte;
}

static int sleep_and_tell(void *duration)
{
    const int result = faden_sleep(*(const faden_time *)duration);
    served = true;
    return result;
}

/* A wake that comes by way of the inbox, as one from another thread does. */
struct late_wake {
    struct faden__message message;
    faden_sem done;
};

static void deliver(struct faden__message *message)
{
    faden_sem_post(&FADEN__CONTAINER(message, struct late_wake, message)->done, 1);
}

IO_TEST(input_is_read_though_a_message_waits_whenever_the_worker_runs_dry)
{
    struct link link = unix_link(SOCK_STREAM);
    struct late_wake wake = {.message.deliver = deliver};

    served = false;
    faden_fiber *reader = spawn_on(0, read_and_tell, &link.near);
    let_io_start();
    REQUIRE(write(link.far, "x", 1) == 1);
    for (int round = 0; round < 1000 && !served; round++) {
        block_for(FADEN_MS);
        faden__post(faden__this_worker, &wake.message);
        CHECK_EQ(faden_sem_wait(&wake.done), 0);
    }
    CHECK(served);
    CHECK_EQ(faden_join(reader), 'x');
    close_link(link);
}

FIBER_TEST(a_timer_fires_soon_when_cheap_yields_turn_into_dear_ones)
{
    faden_time duration = 10 * FADEN_MS;

    for (int warm_up = 0; warm_up < 8; warm_up++) {
        for (int i = 0; i < 20000 + 37 * warm_up; i++)
            faden_yield();
        served = false;
        faden_fiber *sleeper = spawn_on(0, sleep_and_tell, &duration);
        for (int round = 0; round < 80 && !served; round++) {
            block_for(2 * FADEN_MS);
            faden_yield();
        }
        CHECK(served);
        CHECK_EQ(faden_join(sleeper), 0);
    }
}

FIBER_TEST(a_fiber_that_retries_a_refused_offload_lets_the_others_run)
{
    faden_time duration = 0;

    served = false;
    faden_fiber *other = spawn_on(0, sleep_and_tell, &duration);
    {
        FADEN_TIMEOUT(0);
        for (int round = 0; round < 10000 && !served; round++)
            CHECK_EQ(faden_offload(do_nothing, NULL), -ETIMEDOUT);
    }
    CHECK(served);
    CHECK_EQ(faden_join(other), 0);
}
