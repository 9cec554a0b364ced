/* What a stream still does after a call, a transport or a file has let it down. */
#include "net/support.h"

#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    LONG = 100000 /* many buffers */
};

static faden_stream *near, *far;

static void connect_in_memory(void)
{
    REQUIRE(faden_stream_pair(&near, &far, &(faden_pair_options){.capacity = 2 * LONG}) == 0);
}

static void hang_up(void)
{
    faden_stream_close(far);
    faden_stream_close(near);
}

static ssize_t read_the_end(void *context, void *buf, size_t size)
{
    (void)context, (void)buf, (void)size;
    return 0;
}

static ssize_t write_with_result(void *result, const void *buf, size_t size)
{
    (void)buf, (void)size;
    return *(const int *)result;
}

static const faden_transport failing = {.read = read_the_end, .write = write_with_result};

FIBER_TEST(a_transport_that_takes_nothing_is_an_error_and_no_endless_loop)
{
    REQUIRE(faden_stream_new(&near, &failing, &(int){0}) == 0);
    CHECK_EQ(faden_stream_write(near, "x", 1), 1);
    CHECK_EQ(faden_stream_flush(near), -EIO);
    CHECK_EQ(faden_stream_printf(near, "more"), -EIO);
    CHECK_EQ(faden_stream_close(near), -EIO);
}

FIBER_TEST(a_transport_needs_no_shutdown_for_its_output_to_end)
{
    REQUIRE(faden_stream_new(&near, &failing, &(int){1}) == 0);
    CHECK_EQ(faden_stream_write(near, "abc", 3), 3);
    CHECK_EQ(faden_stream_shutdown(near), 0);
    CHECK_EQ(faden_stream_write(near, "x", 1), -EPIPE);
    CHECK_EQ(faden_stream_close(near), 0);
}

/* When TCP gives up, it reports what the last ICMP message said. */
FIBER_TEST(no_way_of_losing_a_connection_passes_for_the_end_of_input)
{
    int errors[] = {-ECONNABORTED, -EHOSTUNREACH, -EHOSTDOWN, -ENETUNREACH, -ECONNREFUSED,
                    -EACCES,       -ENONET,       -EPROTO,    -EPIPE};
    for (size_t i = 0; i < sizeof errors / sizeof *errors; i++) {
        REQUIRE(faden_stream_new(&near, &failing, &errors[i]) == 0);
        CHECK_EQ(faden_stream_write(near, "x", 1), 1);
        CHECK_EQ(faden_stream_flush(near), errors[i]);
        CHECK_EQ(next_input(near), errors[i] == -EPIPE ? 0 : errors[i]);
        CHECK_EQ(faden_stream_close(near), errors[i]);
    }
}

VIRTUAL_TEST(the_last_words_of_a_peer_are_read_although_output_to_it_fails)
{
    connect_in_memory();
    say(far, "bye");
    CHECK_EQ(faden_stream_close(far), 0);
    CHECK_EQ(faden_stream_write(near, "hello", 5), 5);
    hear(near, "bye");
    CHECK_EQ(next_input(near), 0);
    CHECK_EQ(faden_stream_close(near), -EPIPE);
}

VIRTUAL_TEST(a_call_that_is_refused_leaves_the_output_as_it_was)
{
    char *room;
    connect_in_memory();
    CHECK_EQ(faden_stream_write(near, "one ", 4), 4);
    /* In the C locale a character beyond ASCII has no bytes. */
    CHECK_EQ(faden_stream_printf(near, "lost %ls", L"\x20ac"), -EILSEQ);
    CHECK_EQ(faden_stream_write(near, "", SIZE_MAX), -EINVAL);
    CHECK_EQ(faden_stream_send_file(near, -1, 0, 10), -EBADF);
    CHECK_EQ(faden_stream_send_file(near, -1, 0, -1), -EINVAL);
    CHECK_EQ(faden_stream_send_file(near, -1, 1, INT64_MAX), -EINVAL);
    CHECK_EQ(faden_stream_reserve(near, &room, SIZE_MAX), -ENOMEM);
    {
        static const char zeros[LONG];
        FADEN_TIMEOUT(0);
        CHECK_EQ(faden_stream_write(near, zeros, sizeof zeros), -ETIMEDOUT);
        CHECK_EQ(faden_stream_send_file(near, -1, 0, 10), -ETIMEDOUT);
    }
    say(near, "two");
    hear(far, "one two");
    hang_up();
}

VIRTUAL_TEST(room_that_was_reserved_and_left_unused_adds_nothing_to_a_long_write)
{
    char *room, *bytes = new_pattern(LONG);
    connect_in_memory();
    REQUIRE(faden_stream_reserve(near, &room, (size_t)2 * LONG) >= 2 * LONG);
    memcpy(room, bytes, 10);
    faden_stream_commit(near, 10);
    CHECK_EQ(faden_stream_write(near, bytes + 10, LONG - 10), LONG - 10);
    CHECK_EQ(faden_stream_shutdown(near), 0);
    hear_bytes(far, bytes, LONG);
    CHECK_EQ(next_input(far), 0);
    hang_up();
    free(bytes);
}

/* The kernel reports a reset once, and here that is to the sending of the file. */
NET_TEST(a_reset_that_a_file_range_meets_is_not_taken_for_the_end_of_input)
{
    int fds[2], file = memfd_create("range", MFD_CLOEXEC);
    REQUIRE(ftruncate(file, LONG) == 0);
    connect_pair(fds);
    REQUIRE(faden_stream_open(&near, fds[0]) == 0);
    close_with_reset(fds[1]);
    CHECK(faden_poll(fds[0], POLLIN) & POLLERR);
    CHECK_EQ(faden_stream_send_file(near, file, 0, LONG), -ECONNRESET);
    CHECK_EQ(faden_stream_send_file(near, file, 0, LONG), -ECONNRESET);
    CHECK_EQ(next_input(near), -ECONNRESET);
    CHECK_EQ(faden_stream_close(near), -ECONNRESET);
    faden_close(fds[0]);
    close(file);
}

static void commit_too_much(void)
{
    char *room;
    connect_in_memory();
    faden_stream_commit(near, (size_t)faden_stream_reserve(near, &room, 0) + 1);
}

TEST(committing_more_than_was_reserved_is_named)
{
    char output[512];
    CHECK(WIFSIGNALED(test_in_child(commit_too_much, output, sizeof output)));
    CHECK_CONTAINS(output, "more than is reserved");
}
