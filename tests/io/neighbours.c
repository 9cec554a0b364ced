/* What one descriptor's users may cost the others. */
#include "io/sockets.h"

#include "io/backend/backend.h"

#include <faden.h>

#include <signal.h>
#include <unistd.h>

static unsigned long switches(void)
{
    faden_counters counters;
    REQUIRE(faden_worker_counters(0, &counters) == 0);
    return counters.switches;
}

static int take_a_byte(void *arg)
{
    const struct link *link = arg;
    char byte;
    return faden_read(link->near, &byte, 1) == 1 ? (int)faden_write(link->near, &byte, 1) : -1;
}

IO_TEST(a_byte_wakes_few_of_many_readers_and_a_burst_reaches_them_all)
{
    enum {
        READERS = 200,
        SINGLES = 20
    };
    struct link link = tcp_link();
    char bytes[READERS] = {0};
    faden_group readers = {0};
    for (int i = 0; i < READERS; i++)
        CHECK_EQ(faden_group_spawn(&readers, NULL, take_a_byte, &link), 0);
    let_io_start();

    unsigned long before = switches();
    for (int i = 0; i < SINGLES; i++)
        CHECK(faden_write(link.far, bytes, 1) == 1 && faden_read(link.far, bytes, 1) == 1);
    CHECK(switches() - before < SINGLES * READERS / 4);

    CHECK_EQ(faden_write(link.far, bytes, READERS - SINGLES), READERS - SINGLES);
    CHECK_EQ(faden_group_wait(&readers), 0);
    close_link(link);
}

static int take_from_pipe(void *fd)
{
    return (int)faden_read(*(const int *)fd, &(char){0}, 1);
}

IO_TEST(on_epoll_a_byte_wakes_few_readers_of_a_pipe_and_a_burst_and_the_end_reach_the_rest)
{
    enum {
        READERS = 200,
        SINGLES = 20,
        BURST = 100
    };
    int ends[2], taken = 0;
    char bytes[BURST] = {0};
    faden_fiber *readers[READERS];
    REQUIRE(faden_pipe(ends) == 0);
    for (int i = 0; i < READERS; i++)
        REQUIRE(faden_spawn(&readers[i], take_from_pipe, &ends[0]) == 0);
    let_io_start();

    unsigned long before = switches();
    for (int i = 0; i < SINGLES; i++) {
        CHECK_EQ(faden_write(ends[1], bytes, 1), 1);
        let_io_start();
    }
    if (strcmp(faden_backend_name(), "epoll") == 0)
        CHECK(switches() - before < SINGLES * READERS / 4);

    CHECK_EQ(faden_write(ends[1], bytes, BURST), BURST);
    while (poll(&(struct pollfd){ends[0], POLLIN, 0}, 1, 0) == 1)
        faden_sleep(FADEN_MS);
    faden_close(ends[1]);
    for (int i = 0; i < READERS; i++)
        taken += faden_join(readers[i]);
    CHECK_EQ(taken, SINGLES + BURST);
    faden_close(ends[0]);
}

IO_TEST(bytes_behind_an_urgent_byte_that_was_taken_are_read)
{
    struct port port = listening_port();
    int far = plain_client(&port), near = faden_accept(port.fd, NULL, NULL);
    char bytes[16];
    {
        FADEN_TIMEOUT(FADEN_MS);
        CHECK_EQ(faden_read(near, bytes, sizeof bytes), -ETIMEDOUT);
    }
    set_option(far, IPPROTO_TCP, TCP_NODELAY, 1);
    REQUIRE(send(far, "ab!", 3, MSG_OOB) == 3 && send(far, "cd", 2, 0) == 2);
    REQUIRE(poll(&(struct pollfd){near, POLLPRI, 0}, 1, -1) == 1);
    CHECK_EQ(faden_recv(near, bytes, 1, MSG_OOB), 1);
    let_io_start();

    FADEN_TIMEOUT(10 * FADEN_SEC);
    CHECK_EQ(faden_read(near, bytes, sizeof bytes), 2);
    CHECK_EQ(faden_read(near, bytes, sizeof bytes), 2);
    close_link((struct link){near, far});
    faden_close(port.fd);
}

static atomic_int closed_number, is_reused;

static int close_slowly(int fd)
{
    int result = (faden__kernel_sockets.close)(fd);
    closed_number = fd;
    for (int waited = 0; !is_reused && waited < 10000; waited++)
        usleep(1000);
    CHECK(is_reused);
    return result;
}

static int reuse_in_time(void *unused)
{
    (void)unused;
    while (!closed_number)
        faden_sleep(FADEN_MS);
    int fd = faden_listen("127.0.0.1:0");
    CHECK_EQ(fd, closed_number);
    CHECK_EQ(faden_recv(fd, &(char){0}, 1, MSG_DONTWAIT), -ENOTCONN);
    is_reused = true;
    return fd;
}

/* reuse runs on the second worker, and returns the descriptor that got the number. */
static void close_slowly_beside(faden_fn *reuse, void *arg)
{
    struct faden__backend *backend = faden__backend_of(faden__this_worker);
    struct faden__sockets slow = faden__kernel_sockets;
    faden_fiber *neighbour;
    int fd = faden_listen("127.0.0.1:0");

    closed_number = is_reused = 0;
    REQUIRE(faden_spawn_with(&neighbour, &(faden_spawn_options){.worker = FADEN_WORKER(1)}, reuse,
                             arg) == 0);
    slow.close = close_slowly;
    backend->sockets = &slow;
    CHECK_EQ(faden_close(fd), 0);
    backend->sockets = &faden__kernel_sockets;
    CHECK_EQ(faden_close(faden_join(neighbour)), 0);
}

IO_TEST(a_slow_close_does_not_hold_up_the_next_owner_of_the_number)
{
    if (test_workers() == 1)
        SKIP("it takes two workers");
    close_slowly_beside(reuse_in_time, NULL);
}

static int write_and_end_the_close(void *fd)
{
    CHECK_EQ(faden_write(*(const int *)fd, "a", 1), 1);
    faden_sleep(5 * FADEN_MS);
    is_reused = true;
    return 0;
}

static int reuse_and_poll(void *pipe_ends)
{
    int *ends = pipe_ends;
    while (!closed_number)
        faden_sleep(FADEN_MS);
    struct pollfd fds[] = {{ends[0], POLLIN, 0}, {dup(ends[1]), POLLIN, 0}};
    faden_fiber *writer;
    CHECK_EQ(fds[1].fd, closed_number);
    REQUIRE(faden_spawn(&writer, write_and_end_the_close, &ends[1]) == 0);
    CHECK_EQ(faden_poll_many(fds, 2), 1);
    CHECK_EQ(fds[0].revents, POLLIN);
    faden_join(writer);
    return fds[1].fd;
}

IO_TEST(a_poll_of_many_misses_no_input_while_one_of_its_numbers_is_still_being_closed)
{
    if (test_workers() == 1)
        SKIP("it takes two workers");
    int ends[2];
    REQUIRE(faden_pipe(ends) == 0);
    close_slowly_beside(reuse_and_poll, ends);
    faden_close(ends[0]);
    faden_close(ends[1]);
}

static int open_one_of_each(void *unused)
{
    (void)unused;
    char address[FADEN_ADDRESS_SIZE];
    faden_signals *signals;
    int listener = faden_listen("127.0.0.1:0");
    bool works = faden_local_address(listener, address, sizeof address) == 0 &&
                 faden_dial(address) >= 0 && faden_accept(listener, NULL, NULL) >= 0 &&
                 faden_signals_open(&signals, (int[]){SIGUSR1}, 1) == 0;
    for (int fd = 0; fd < 3; fd++)
        works = works && fcntl(fd, F_GETFD) < 0;
    return !works;
}

static void run_without_standard_streams(void)
{
    for (int fd = 0; fd < 3; fd++)
        close(fd);
    _exit(faden_run(&(faden_config){.workers = 2}, open_one_of_each, NULL) ||
          faden_run(&(faden_config){.backend = FADEN_BACKEND_EPOLL}, open_one_of_each, NULL));
}

TEST(sockets_and_event_loops_leave_the_numbers_of_closed_standard_streams_alone)
{
    char output[256];
    CHECK_EQ(test_in_child(run_without_standard_streams, output, sizeof output), 0);
}
