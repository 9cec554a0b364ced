/* Far more requests than the ring or one poll can hold. */
#include "io/sockets.h"

#include <sys/resource.h>

struct crowd {
    int count;
    struct link *links;
    faden_time deadline;
    shared_int next;
};

static int crowd_size(void)
{
    struct rlimit limit;

    REQUIRE(getrlimit(RLIMIT_NOFILE, &limit) == 0);
    limit.rlim_cur = limit.rlim_max;
    REQUIRE(setrlimit(RLIMIT_NOFILE, &limit) == 0);
    return scaled(limit.rlim_cur > 10100 ? 5000 : 400);
}

static void run_on_a_tiny_ring(faden_fn *fn)
{
    struct crowd crowd = {.count = crowd_size()};

    crowd.links = calloc((size_t)crowd.count, sizeof *crowd.links);
    REQUIRE(crowd.links);
    for (int variant = 0; variant < 3; variant++) {
        const faden_config config = {
            .workers = variant ? 2 : 1,
            .backend = variant < 2 ? FADEN_BACKEND_AUTO : FADEN_BACKEND_EPOLL,
            .ring_entries = 8,
        };

        crowd.next = 0;
        crowd.deadline = FADEN_FOREVER;
        for (int i = 0; i < crowd.count; i++)
            crowd.links[i] = unix_link(SOCK_STREAM);
        CHECK_EQ(faden_run(&config, fn, &crowd), 0);
        for (int i = 0; i < crowd.count; i++)
            close_link(crowd.links[i]);
    }
    free(crowd.links);
}

static void start_crowd(faden_group *group, faden_fn *fn, struct crowd *crowd)
{
    for (int turn = 0; turn < crowd->count; turn++)
        spawn_in(group, turn, fn, crowd);
    let_io_start();
}

static int read_in_vain(void *arg)
{
    struct crowd *crowd = arg;
    FADEN_DEADLINE(crowd->deadline);

    CHECK_EQ(read_byte(&crowd->links[crowd->next++].near),
             crowd->deadline == FADEN_FOREVER ? -ECANCELED : -ETIMEDOUT);
    return 0;
}

static int time_out_together(void *arg)
{
    struct crowd *crowd = arg;
    faden_group group = {0};

    crowd->deadline = faden_now() + 150 * FADEN_MS;
    start_crowd(&group, read_in_vain, crowd);
    return faden_group_wait(&group);
}

TEST(thousands_of_reads_that_share_a_deadline_all_time_out)
{
    run_on_a_tiny_ring(time_out_together);
}

static int end_with_reads_pending(void *crowd)
{
    const size_t threads = process_status("Threads:");
    FADEN_GROUP(group);

    start_crowd(&group, read_in_vain, crowd);
    CHECK(process_status("Threads:") <= threads);
    return 0;
}

TEST(thousands_of_reads_take_no_thread_and_can_all_be_cancelled)
{
    run_on_a_tiny_ring(end_with_reads_pending);
}

static int read_own_number(void *arg)
{
    struct crowd *crowd = arg;
    const int index = crowd->next++;
    int numbers[2] = {-1, -1};

    CHECK_EQ(faden_read(crowd->links[index].near, numbers, sizeof numbers), sizeof index);
    CHECK_EQ(numbers[0], index);
    return 0;
}

static int complete_together(void *arg)
{
    const struct crowd *crowd = arg;
    faden_fiber *busy = spawn(yield_until_cancelled, NULL);
    faden_group group = {0};

    start_crowd(&group, read_own_number, arg);
    for (int i = 0; i < crowd->count; i++)
        CHECK_EQ(write(crowd->links[i].far, &i, sizeof i), sizeof i);
    CHECK_EQ(faden_group_wait(&group), 0);
    return cancel_and_join(busy);
}

TEST(completions_that_overflow_their_queue_arrive_once_each_on_a_busy_worker)
{
    run_on_a_tiny_ring(complete_together);
}

static int read_or_leave(void *arg)
{
    struct crowd *crowd = arg;
    int *fd = &crowd->links[crowd->next++].near;
    const int result = read_byte(fd);
    char byte;

    CHECK(result == 'x' || result == -ECANCELED);
    CHECK_EQ(recv(*fd, &byte, 1, MSG_DONTWAIT), result == 'x' ? -1 : 1);
    return 0;
}

static void send_to_all(const struct crowd *crowd)
{
    for (int i = 0; i < crowd->count; i++)
        CHECK_EQ(write(crowd->links[i].far, "x", 1), 1);
}

static int cancel_as_input_arrives(void *arg)
{
    faden_group group = {0};

    start_crowd(&group, read_or_leave, arg);
    send_to_all(arg);
    faden_group_end(&group);
    return 0;
}

TEST(reads_that_complete_while_their_cancels_wait_for_room_lose_no_byte)
{
    run_on_a_tiny_ring(cancel_as_input_arrives);
}

/* A yield puts this fiber behind the readers, but ahead of the worker's next look at the ring. */
static int cancel_before_submission(void *arg)
{
    const struct crowd *crowd = arg;
    faden_group group = {0};

    send_to_all(crowd);
    for (int i = 0; i < crowd->count; i++) {
        spawn_in(&group, 0, read_or_leave, arg);
        if (i % 20 == 19) {
            CHECK_EQ(faden_yield(), 0);
            faden_group_end(&group);
        }
    }
    faden_group_end(&group);
    return 0;
}

TEST(reads_that_are_cancelled_while_they_wait_for_room_lose_no_byte)
{
    run_on_a_tiny_ring(cancel_before_submission);
}
