/* The real clock: sleeps and deadlines are never early, and busy fibers never hold them up. */
#include "sched/support.h"

#include <sys/socket.h>

static void check_sleep(faden_time duration)
{
    const faden_time start = read_clock(CLOCK_MONOTONIC);
    CHECK_EQ(faden_sleep(duration), 0);
    CHECK(read_clock(CLOCK_MONOTONIC) - start >= duration);
}

static int check_now(void *unused)
{
    (void)unused;
    for (int i = 0; i < 3; i++) {
        const faden_time start = faden_now();
        block_for(FADEN_MS);
        CHECK(faden_now() - start >= FADEN_MS);
    }
    return 0;
}

TEST(now_is_a_fresh_reading_on_any_thread)
{
    check_now(NULL);
    CHECK_EQ(faden_run(NULL, check_now, NULL), 0);
}

static int sleep_briefly_and_often(void *unused)
{
    (void)unused;
    for (faden_time duration = 1; duration < 5 * FADEN_MS; duration += duration / 2 + 1)
        check_sleep(duration);
    return 0;
}

IO_TEST(no_sleep_is_short_even_after_a_long_computation)
{
    faden_fiber *neighbour = spawn(sleep_briefly_and_often, NULL);

    CHECK_EQ(faden_yield(), 0);
    block_for(40 * FADEN_MS);
    check_sleep(20 * FADEN_MS);
    CHECK_EQ(faden_join(neighbour), 0);
}

IO_TEST(a_timeout_is_counted_from_a_fresh_reading)
{
    block_for(20 * FADEN_MS);
    const faden_time start = faden_now();
    FADEN_TIMEOUT(10 * FADEN_MS);

    CHECK_EQ(faden_sleep(FADEN_FOREVER), -ETIMEDOUT);
    CHECK(faden_now() - start >= 10 * FADEN_MS);
}

FIBER_TEST(a_deadline_that_passes_during_a_computation_stops_the_next_call)
{
    faden_sem sem = {0};

    for (faden_time limit = 10 * FADEN_US; limit < 30 * FADEN_MS; limit *= 3) {
        faden_scope scope;

        faden_sem_post(&sem, 1);
        faden_timeout(&scope, limit);
        block_for(limit);
        CHECK(faden_scope_expired(&scope));
        CHECK_EQ(faden_sem_wait(&sem), -ETIMEDOUT);
        faden_scope_end(&scope);
    }
}

static int sleep_for(void *duration)
{
    return faden_sleep(*(const faden_time *)duration);
}

IO_TEST(a_huge_duration_saturates)
{
    faden_time durations[] = {FADEN_FOREVER - 1, FADEN_FOREVER / 2, FADEN_SEC << 31,
                              FADEN_SEC << 32, FADEN_MS << 32};

    for (size_t i = 0; i < COUNT_OF(durations); i++) {
        faden_fiber *sleeper = spawn_on(1, sleep_for, &durations[i]);
        FADEN_TIMEOUT(durations[i]);
        check_sleep(2 * FADEN_MS);
        CHECK_EQ(cancel_and_join(sleeper), -ECANCELED);
    }
}

FIBER_TEST(a_sleep_of_zero_or_less_yields)
{
    const faden_time durations[] = {0, -1, INT64_MIN};

    for (size_t i = 0; i < COUNT_OF(durations); i++) {
        shared_int ran = 0;
        CHECK_EQ(faden_spawn(NULL, count_one, &ran), 0);
        CHECK_EQ(faden_sleep(durations[i]), 0);
        CHECK_EQ(ran, 1);
    }
}

/* What the busy fibers loop on. None of it ever has to wait for the kernel or a timer. */
struct treadmill {
    int (*step)(struct treadmill *mill);
    faden_chan *ball, *closed;
    faden_mutex mutex;
    int turn;
    int socket;
};

static int step_yield(struct treadmill *mill)
{
    (void)mill;
    return faden_yield();
}

static int step_sleep(struct treadmill *mill)
{
    (void)mill;
    return faden_sleep(0);
}

static int step_ping_pong(struct treadmill *mill)
{
    return mill->turn++ % 2 ? receive_int(mill->ball) : send_int(mill->ball, 0);
}

static int step_closed_channel(struct treadmill *mill)
{
    return receive_int(mill->closed);
}

static int step_select(struct treadmill *mill)
{
    faden_case ready = faden_case_recv(mill->closed, &mill->turn);
    return faden_select(&ready, 1);
}

static int step_spawn(struct treadmill *mill)
{
    return faden_join(spawn(do_nothing, mill));
}

static int step_mutex(struct treadmill *mill)
{
    faden_mutex_lock(&mill->mutex);
    faden_mutex_unlock(&mill->mutex);
    return 0;
}

static int step_semaphore(struct treadmill *mill)
{
    faden_sem sem = {0};

    (void)mill;
    faden_sem_post(&sem, 1);
    return faden_sem_wait(&sem);
}

static int step_empty_group(struct treadmill *mill)
{
    (void)mill;
    return faden_group_wait(&(faden_group){0});
}

static int step_late_condition(struct treadmill *mill)
{
    faden_cond cond = {0};
    FADEN_TIMEOUT(0);

    for (faden_mutex_lock(&mill->mutex); mill->step;)
        CHECK(faden_cond_wait(&cond, &mill->mutex) < 0);
    faden_mutex_unlock(&mill->mutex);
    return 0;
}

static int step_ready_socket(struct treadmill *mill)
{
    char byte;
    return (int)faden_recv(mill->socket, &byte, 1, MSG_PEEK);
}

static int tread(void *arg)
{
    struct treadmill *mill = arg;
    while (mill->step)
        mill->step(mill);
    return 0;
}

static int write_late(void *fd)
{
    block_for(2 * FADEN_MS);
    return (int)write(*(const int *)fd, "x", 1);
}

/* Starvation shows as a hang. */
IO_TEST(busy_fibers_starve_no_timer_no_socket_and_no_other_worker)
{
    int (*const steps[])(struct treadmill *) = {
        step_yield,       step_sleep,          step_ping_pong,    step_closed_channel,
        step_select,      step_spawn,          step_mutex,        step_semaphore,
        step_empty_group, step_late_condition, step_ready_socket,
    };
    struct treadmill mill = {.ball = int_channel(0), .closed = int_channel(0)};
    int ends[2];

    REQUIRE(socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0 && write(ends[0], "x", 1) == 1);
    mill.socket = ends[1];
    faden_chan_close(mill.closed);
    for (size_t i = 0; i < COUNT_OF(steps); i++) {
        FADEN_GROUP(group);
        struct thread writer;
        char byte;

        mill.step = steps[i];
        mill.turn = 0;
        spawn_in(&group, 0, tread, &mill);
        spawn_in(&group, 0, tread, &mill);
        check_sleep(2 * FADEN_MS);
        start_thread(&writer, write_late, &ends[1]);
        CHECK_EQ(faden_read(ends[0], &byte, 1), 1);
        CHECK_EQ(join_thread(&writer), 1);
        CHECK_EQ(faden_join(spawn_on(1, do_nothing, NULL)), 0);
        mill.step = NULL;
    }
    faden_chan_free(mill.ball);
    faden_chan_free(mill.closed);
    CHECK(close(ends[0]) == 0 && close(ends[1]) == 0);
}

enum {
    READERS = 300 /* more than one poll reports */
};

struct reader {
    int ends[2];
    faden_scope scope;
};

static int read_one_byte(void *arg)
{
    struct reader *reader = arg;
    char byte;

    faden_deadline(&reader->scope, FADEN_FOREVER);
    const ssize_t result = faden_read(reader->ends[0], &byte, 1);
    faden_scope_end(&reader->scope);
    return (int)result;
}

IO_TEST(a_parked_read_takes_input_that_came_before_its_worker_saw_the_deadline)
{
    static struct reader readers[READERS];
    faden_group group = {.policy = FADEN_WAIT_ALL};

    for (int i = 0; i < READERS; i++) {
        REQUIRE(socketpair(AF_UNIX, SOCK_STREAM, 0, readers[i].ends) == 0);
        spawn_in(&group, 0, read_one_byte, &readers[i]);
    }
    let_others_park();
    CHECK_EQ(faden_sleep(FADEN_MS), 0);
    for (int i = 0; i < READERS; i++) {
        REQUIRE(write(readers[i].ends[1], "x", 1) == 1);
        faden_scope_reset(&readers[i].scope, 100 * FADEN_MS);
    }
    block_for(100 * FADEN_MS);
    CHECK_EQ(faden_group_wait(&group), 0);
    for (int i = 0; i < READERS; i++) {
        CHECK_EQ(faden_close(readers[i].ends[0]), 0);
        close(readers[i].ends[1]);
    }
}
