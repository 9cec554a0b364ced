/* Reading and writing stream sockets. */
#include "io/sockets.h"

#include <limits.h>

NET_TEST(a_read_waits_for_bytes_and_then_for_the_end_on_any_kind_of_socket)
{
    for (int kind = 0; kind < LINK_KINDS; kind++) {
        struct link link = stream_link(kind);
        const int flags = fcntl(link.near, F_GETFL);

        for (int turn = 0; turn < 4; turn++) {
            faden_fiber *reader = spawn_on(turn, read_byte, &link.near);
            let_io_start();
            CHECK_EQ(turn < 3 ? faden_write(link.far, "x", 1) : faden_shutdown(link.far, SHUT_WR),
                     turn < 3);
            CHECK_EQ(faden_join(reader), turn < 3 ? 'x' : 0);
        }
        CHECK_EQ(read_byte(&link.near), 0);
        CHECK_EQ(faden_write(link.near, "y", 1), 1);
        CHECK_EQ(read_byte(&link.far), 'y');
        CHECK_EQ(fcntl(link.near, F_GETFL), flags);
        close_link(link);
    }
}

/* With edge-triggered readiness, what a short read leaves behind makes no new event. */
NET_TEST(bytes_and_the_end_that_arrive_together_are_all_read)
{
    for (int kind = 0; kind < LINK_KINDS; kind++) {
        struct link link = stream_link(kind);
        faden_fiber *readers[] = {spawn_on(0, read_byte, &link.near),
                                  spawn_on(1, read_byte, &link.near),
                                  spawn_on(2, read_byte, &link.near)};
        char rest[8];

        let_io_start();
        CHECK(write(link.far, "xxxxx", 5) == 5 && shutdown(link.far, SHUT_WR) == 0);
        for (size_t i = 0; i < COUNT_OF(readers); i++)
            CHECK_EQ(faden_join(readers[i]), 'x');
        CHECK_EQ(faden_read(link.near, rest, sizeof rest), 2);
        CHECK_EQ(faden_read(link.near, rest, sizeof rest), 0);
        close_link(link);
    }
}

NET_TEST(a_transfer_of_nothing_returns_at_once)
{
    for (int kind = 0; kind < LINK_KINDS; kind++) {
        const struct link link = stream_link(kind);
        char byte;
        const struct iovec empty[] = {{&byte, 0}, {NULL, 0}};

        CHECK_EQ(faden_read(link.near, &byte, 0), 0);
        CHECK_EQ(faden_write(link.near, &byte, 0), 0);
        CHECK_EQ(faden_write_some(link.near, &byte, 0), 0);
        for (int count = 0; count <= 2; count++) {
            CHECK_EQ(faden_readv(link.near, empty, count), 0);
            CHECK_EQ(faden_writev(link.near, empty, count), 0);
        }
        close_link(link);
    }
}

static ssize_t write_in_pieces(int fd, unsigned char *bytes, size_t size, bool as_message)
{
    struct iovec pieces[200], copy[COUNT_OF(pieces)];
    const struct msghdr message = {.msg_iov = pieces, .msg_iovlen = COUNT_OF(pieces)};
    uint64_t random = 1;
    size_t offset = 0;

    for (size_t i = 0; i < COUNT_OF(pieces); i++) {
        size_t length = i % 7 ? random_below(&random, (unsigned)(size / COUNT_OF(pieces))) : 0;
        if (i == COUNT_OF(pieces) - 4)
            length = size / 2;
        if (i == COUNT_OF(pieces) - 1)
            length = size - offset;
        length = length < size - offset ? length : size - offset;
        pieces[i] = copy[i] = (struct iovec){bytes + offset, length};
        offset += length;
    }
    const ssize_t result =
        as_message ? faden_sendmsg(fd, &message, 0) : faden_writev(fd, pieces, COUNT_OF(pieces));
    CHECK(memcmp(pieces, copy, sizeof pieces) == 0);
    return result;
}

NET_TEST(a_large_write_continues_from_the_right_offset)
{
    const size_t size = is_instrumented() ? 256 * KIB : MIB;
    unsigned char *bytes = new_pattern(size);

    for (int variant = 0; variant < 4 * LINK_KINDS; variant++) {
        struct link link = stream_link(variant);
        faden_fiber *reader = spawn_on(1, read_pattern, &link.far);
        const int call = variant / LINK_KINDS;

        shrink_send_buffer(link.near);
        if (call == 0)
            CHECK_EQ(faden_write(link.near, bytes, size), size);
        else if (call == 1)
            CHECK_EQ(faden_send(link.near, bytes, size, 0), size);
        else
            CHECK_EQ(write_in_pieces(link.near, bytes, size, call == 3), size);
        CHECK_EQ(faden_shutdown(link.near, SHUT_WR), 0);
        CHECK_EQ(faden_join(reader), size);
        close_link(link);
    }
    free(bytes);
}

NET_TEST(readv_fills_its_buffers_in_order)
{
    const struct link link = tcp_link();
    char first[3] = "", second[8] = "";
    const struct iovec buffers[] = {{first, 2}, {NULL, 0}, {second, 7}};

    CHECK_EQ(faden_write(link.far, "abcde", 5), 5);
    CHECK_EQ(faden_readv(link.near, buffers, COUNT_OF(buffers)), 5);
    CHECK_STR(first, "ab");
    CHECK_STR(second, "cde");
    close_link(link);
}

NET_TEST(only_write_some_and_dontwait_give_a_short_count)
{
    const size_t size = 4 * MIB;
    unsigned char *bytes = calloc(1, size);

    for (int kind = 0; kind < LINK_KINDS; kind++) {
        const struct link link = stream_link(kind);

        shrink_send_buffer(link.near);
        shrink_send_buffer(link.far);
        CHECK_EQ(faden_recv(link.near, bytes, 1, MSG_DONTWAIT), -EAGAIN);
        ssize_t sent = faden_write_some(link.far, bytes, size);
        CHECK(sent > 0 && (size_t)sent < size);
        while ((sent = faden_send(link.far, bytes, size, MSG_DONTWAIT)) > 0)
            CHECK((size_t)sent < size);
        CHECK_EQ(sent, -EAGAIN);

        FADEN_TIMEOUT(5 * FADEN_MS);
        CHECK_EQ(faden_write(link.near, bytes, size), -ETIMEDOUT);
        close_link(link);
    }
    free(bytes);
}

enum {
    RECORD = 100000,
    RECORDS = 4
};

static int write_records(void *fd)
{
    static shared_int letters;
    char *record = malloc(RECORD);

    REQUIRE(record);
    for (int i = 0; i < RECORDS; i++) {
        const struct iovec halves[] = {{record, RECORD / 2}, {record + RECORD / 2, RECORD / 2}};

        memset(record, letters++, RECORD);
        CHECK_EQ(i % 2 ? faden_write(*(int *)fd, record, RECORD)
                       : faden_writev(*(int *)fd, halves, 2),
                 RECORD);
    }
    free(record);
    return 0;
}

NET_TEST(writers_take_turns_and_do_not_hold_up_a_reader)
{
    static char record[RECORD];

    for (int kind = 0; kind < LINK_KINDS; kind++) {
        struct link link = stream_link(kind);
        faden_fiber *reader = spawn_on(1, read_byte, &link.near);
        faden_group writers = {0};

        shrink_send_buffer(link.near);
        for (int turn = 0; turn < 3; turn++)
            spawn_in(&writers, turn, write_records, &link.near);
        let_io_start();
        CHECK_EQ(faden_write(link.far, "r", 1), 1);
        CHECK_EQ(faden_join(reader), 'r');
        for (int i = 0; i < 3 * RECORDS; i++) {
            CHECK_EQ(faden_recv(link.far, record, RECORD, MSG_WAITALL), RECORD);
            CHECK(memcmp(record, record + 1, RECORD - 1) == 0);
        }
        CHECK_EQ(faden_group_wait(&writers), 0);
        close_link(link);
    }
}

/* SIGPIPE has its default action, so raising it would end the test. */
NET_TEST(a_peer_that_has_gone_is_an_error_and_no_signal)
{
    for (int kind = 0; kind < LINK_KINDS; kind++) {
        struct link link = stream_link(kind);
        struct iovec piece = {"x", 1};

        shrink_send_buffer(link.near);
        faden_fiber *writer = spawn_on(1, write_until_it_fails, &link.near);
        let_io_start();
        close_with_reset(link.far);
        const int result = faden_join(writer);
        CHECK(result == -EPIPE || result == -ECONNRESET);

        (void)read_byte(&link.near); /* takes the reset, if the writer left it */
        CHECK_EQ(faden_write(link.near, "x", 1), -EPIPE);
        CHECK_EQ(faden_write_some(link.near, "x", 1), -EPIPE);
        CHECK_EQ(faden_writev(link.near, &piece, 1), -EPIPE);
        CHECK_EQ(faden_send(link.near, "x", 1, MSG_DONTWAIT), -EPIPE);
        CHECK_EQ(faden_sendmsg(link.near, &(struct msghdr){.msg_iov = &piece, .msg_iovlen = 1}, 0),
                 -EPIPE);
        CHECK_EQ(faden_close(link.near), 0);
    }
}

NET_TEST(a_reset_wakes_a_reader_with_its_error)
{
    struct link link = tcp_link();
    faden_fiber *reader = spawn_on(1, read_byte, &link.near);

    let_io_start();
    close_with_reset(link.far);
    CHECK_EQ(faden_join(reader), -ECONNRESET);
    CHECK_EQ(faden_close(link.near), 0);
}

NET_TEST(socket_timeout_options_are_ignored)
{
    const struct timeval brief = {.tv_usec = 1000};
    struct link link = unix_link(SOCK_STREAM);

    REQUIRE(setsockopt(link.near, SOL_SOCKET, SO_RCVTIMEO, &brief, sizeof brief) == 0);
    FADEN_TIMEOUT(30 * FADEN_MS);
    CHECK_EQ(read_byte(&link.near), -ETIMEDOUT);
    close_link(link);
}

NET_TEST(bad_vectors_are_refused)
{
    static struct iovec many[IOV_MAX + 1];
    const struct link link = tcp_link();
    char byte = 0;
    const struct iovec too_long[] = {{&byte, SIZE_MAX / 2 + 1}, {&byte, SIZE_MAX / 2 + 1}};

    for (size_t i = 0; i < COUNT_OF(many); i++)
        many[i] = (struct iovec){&byte, 1};
    CHECK_EQ(faden_readv(link.near, many, -1), -EINVAL);
    CHECK_EQ(faden_writev(link.near, many, -1), -EINVAL);
    CHECK_EQ(faden_readv(link.near, many, IOV_MAX + 1), -EINVAL);
    CHECK_EQ(faden_writev(link.near, many, IOV_MAX + 1), -EINVAL);
    CHECK_EQ(faden_writev(link.near, too_long, 2), -EINVAL);
    CHECK_EQ(faden_writev(link.near, many, IOV_MAX), IOV_MAX);
    close_link(link);
}
