/* Deadlines and cancellation lose no byte and no connection, and calls are refused cleanly. */
#include "io/sockets.h"

#include <limits.h>

static void check_every_call_fails(int fd, int error)
{
    const struct port port = bound_port(SOCK_STREAM);
    char byte = 'x';
    struct iovec piece = {&byte, 1};
    struct msghdr message = {.msg_iov = &piece, .msg_iovlen = 1};

    const ssize_t results[] = {
        faden_read(fd, &byte, 1),       faden_readv(fd, &piece, 1),  faden_recv(fd, &byte, 1, 0),
        faden_recvmsg(fd, &message, 0), faden_write(fd, &byte, 1),   faden_writev(fd, &piece, 1),
        faden_write_some(fd, &byte, 1), faden_send(fd, &byte, 1, 0), faden_sendmsg(fd, &message, 0),
        faden_accept(fd, NULL, NULL),   connect_to(fd, &port),       faden_poll(fd, POLLIN),
    };
    for (size_t i = 0; i < COUNT_OF(results); i++)
        CHECK_EQ(results[i], error);
    CHECK_EQ(close(port.fd), 0);
}

/* The socket is ready both ways, so only the rule stops a call. */
static int check_calls_do_nothing(void *error)
{
    const struct link link = unix_link(SOCK_STREAM | SOCK_NONBLOCK);
    char byte;

    CHECK_EQ(write(link.far, "x", 1), 1);
    check_every_call_fails(link.near, *(const int *)error);
    CHECK_EQ(read(link.near, &byte, 1), 1);
    CHECK_EQ(read(link.far, &byte, 1), -1);
    CHECK_EQ(faden_shutdown(link.near, SHUT_WR), 0);
    CHECK_EQ(read(link.far, &byte, 1), 0);
    close_link(link);
    return 0;
}

NET_TEST(every_call_obeys_a_cancel_and_a_past_deadline)
{
    CHECK_EQ(cancel_and_join(spawn(check_calls_do_nothing, &(int){-ECANCELED})), 0);
    FADEN_TIMEOUT(0);
    check_calls_do_nothing(&(int){-ETIMEDOUT});
}

TEST(only_shutdown_and_close_work_outside_a_fiber)
{
    check_calls_do_nothing(&(int){-EPERM});
}

NET_TEST(every_call_refuses_a_bad_descriptor)
{
    const int numbers[] = {-1, INT_MIN, 800, 1 << 24, INT_MAX};

    for (size_t i = 0; i < COUNT_OF(numbers); i++) {
        check_every_call_fails(numbers[i], -EBADF);
        CHECK_EQ(faden_shutdown(numbers[i], SHUT_WR), -EBADF);
        CHECK_EQ(faden_close(numbers[i]), -EBADF);
    }
}

NET_TEST(the_kernel_has_let_go_of_a_buffer_when_the_call_returns)
{
    for (int kind = 0; kind < LINK_KINDS; kind++) {
        struct link link = stream_link(kind);
        char buffer[16] = "untouched";
        {
            FADEN_TIMEOUT(2 * FADEN_MS);
            CHECK_EQ(faden_read(link.near, buffer, sizeof buffer), -ETIMEDOUT);
        }
        CHECK_EQ(write(link.far, "late", 4), 4);
        let_io_start();
        CHECK_STR(buffer, "untouched");
        CHECK_EQ(read_byte(&link.near), 'l');
        close_link(link);
    }
}

NET_TEST(a_writer_that_waits_for_its_turn_can_leave)
{
    struct link link = unix_link(SOCK_STREAM);
    faden_fiber *hog = spawn_on(1, write_until_it_fails, &link.near);

    let_io_start();
    CHECK_EQ(faden_send(link.near, "x", 1, MSG_DONTWAIT), -EAGAIN);
    {
        FADEN_TIMEOUT(2 * FADEN_MS);
        CHECK_EQ(faden_write(link.near, "x", 1), -ETIMEDOUT);
    }
    faden_fiber *next = spawn(write_until_it_fails, &link.near);
    let_io_start();
    CHECK_EQ(cancel_and_join(hog), -ECANCELED);
    CHECK_EQ(faden_close(link.far), 0);
    CHECK(faden_join(next) < 0);
    CHECK_EQ(faden_close(link.near), 0);
}

struct pump {
    int fd;
    unsigned char *pattern; /* NULL for the reader */
    size_t size, offset;
    uint64_t random;
};

/* Move bytes under deadlines that are often too short, until done or cancelled. */
static int pump_hastily(void *arg)
{
    struct pump *pump = arg;
    unsigned char bytes[2000];

    while (pump->offset < pump->size) {
        const size_t left = pump->size - pump->offset;
        size_t size = 1 + random_below(&pump->random, sizeof bytes);
        FADEN_TIMEOUT(random_below(&pump->random, 30) * FADEN_US * (is_instrumented() ? 10 : 1));

        size = size < left ? size : left;
        const ssize_t moved = pump->pattern
                                  ? faden_write_some(pump->fd, pump->pattern + pump->offset, size)
                                  : faden_read(pump->fd, bytes, size);
        if (moved == -ECANCELED)
            break;
        if (moved == -ETIMEDOUT)
            continue;
        REQUIRE(moved > 0 && (pump->pattern || is_pattern(bytes, (size_t)moved, pump->offset)));
        pump->offset += (size_t)moved;
    }
    return 0;
}

NET_TEST(transfers_that_race_with_deadlines_and_cancels_lose_no_byte)
{
    const size_t size = (size_t)scaled(1000) * KIB;
    unsigned char *pattern = new_pattern(size);

    for (int kind = 0; kind < LINK_KINDS; kind++) {
        const struct link link = stream_link(kind);
        struct pump writer = {link.far, pattern, size, 0, 1},
                    reader = {link.near, NULL, size, 0, 2};

        shrink_send_buffer(link.far);
        for (int turn = 0; reader.offset < size; turn++) {
            FADEN_GROUP(group);
            spawn_in(&group, turn, pump_hastily, &reader);
            spawn_in(&group, turn / 2, pump_hastily, &writer);
            CHECK_EQ(faden_sleep(turn % 10 * (30 * FADEN_US)), 0);
        }
        CHECK_EQ(writer.offset, size);
        CHECK_EQ(recv(link.near, pattern, 1, MSG_DONTWAIT), -1);
        close_link(link);
    }
    free(pattern);
}

NET_TEST(an_accept_that_races_with_a_cancel_loses_no_connection)
{
    struct port port = listening_port();

    for (int round = 0; round < scaled(300); round++) {
        faden_fiber *acceptor = spawn_on(round, accept_one, &port.fd);

        CHECK_EQ(faden_sleep(round % 3 * (20 * FADEN_US)), 0);
        if (round % 5 == 0)
            faden_cancel(acceptor);
        const int client = plain_client(&port);
        int fd = cancel_and_join(acceptor);

        if (fd == -ECANCELED)
            fd = accept_one(&port.fd);
        CHECK_EQ(write(client, "x", 1), 1);
        CHECK_EQ(read_byte(&fd), 'x');
        close_with_reset(client);
        CHECK_EQ(faden_close(fd), 0);
    }
    CHECK_EQ(faden_close(port.fd), 0);
}
