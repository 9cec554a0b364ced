/* Streams over descriptors. */
#include "net/support.h"
#include "stream/stream.h"

#include <faden/file.h>

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/mman.h>
#include <unistd.h>

static int fds[2];
static faden_stream *near, *far;

static void open_streams(void)
{
    REQUIRE(faden_stream_open(&near, fds[0]) == 0 && faden_stream_open(&far, fds[1]) == 0);
}

static void connect_streams(void)
{
    connect_pair(fds);
    open_streams();
}

static void hang_up(void)
{
    faden_stream_close(near);
    faden_stream_close(far);
    CHECK_EQ(faden_close(fds[0]), 0);
    CHECK_EQ(faden_close(fds[1]), 0);
}

static int echo_and_shut_down(void *unused)
{
    (void)unused;
    int result = echo_stream(far);
    far = NULL;
    return result < 0 ? result : faden_shutdown(fds[1], SHUT_WR);
}

NET_TEST(a_reader_and_a_writer_share_a_stream_through_tiny_socket_buffers)
{
    REQUIRE(socketpair(AF_UNIX, SOCK_STREAM, 0, fds) == 0);
    shrink_send_buffer(fds[0]);
    shrink_send_buffer(fds[1]);
    open_streams();
    faden_fiber *echo = start(echo_and_shut_down, NULL);
    faden_fiber *writer = start(flood, near);
    char *expected = new_pattern(FLOOD_SIZE);
    static char buf[50000];
    size_t done = 0;
    for (ssize_t count; (count = faden_stream_read(near, buf, done % 2 ? 999 : sizeof buf)) > 0;) {
        REQUIRE(done + (size_t)count <= FLOOD_SIZE);
        CHECK(memcmp(buf, expected + done, (size_t)count) == 0);
        done += (size_t)count;
    }
    CHECK_EQ(done, FLOOD_SIZE);
    CHECK_EQ(faden_join(writer), 0);
    CHECK_EQ(faden_join(echo), 0);
    free(expected);
    hang_up();
}

NET_TEST(an_idle_stream_holds_no_buffer_and_wakes_all_the_same)
{
    connect_streams();
    faden_fiber *echo = start(echo_and_shut_down, NULL);
    for (int round = 0; round < 3; round++) {
        say(near, "ping");
        CHECK(faden_stream_reserve(near, &(char *){NULL}, 0) > 0);
        hear(near, "ping");
        CHECK(!near->input.bytes && !near->output.bytes);
        while (far->input.bytes || far->output.bytes)
            faden_sleep(5 * FADEN_MS);
    }
    /* After a long wait it asks for readiness before it reads, but only until it is busy again. */
    faden_sleep(300 * FADEN_MS);
    say(near, "ping");
    hear(near, "ping");
    CHECK_EQ(far->loan, 0);
    while (!far->input.bytes) {
        say(near, "ping");
        hear(near, "ping");
    }
    CHECK_EQ(stop(echo), -ECANCELED);
    hang_up();
}

NET_TEST(the_callers_deadline_holds_before_and_after_the_buffer_is_taken_back)
{
    connect_streams();
    for (faden_time limit = FADEN_MS; limit <= 50 * FADEN_MS; limit *= 50) {
        faden_time deadline = faden_now() + limit;
        FADEN_DEADLINE(deadline);
        CHECK_EQ(next_input(near), -ETIMEDOUT);
        CHECK(faden_now() >= deadline);
    }
    say(far, "late");
    hear(near, "late");
    hang_up();
}

NET_TEST(a_reset_fails_all_output_and_is_not_taken_for_the_end_of_input)
{
    connect_streams();
    close_with_reset(fds[1]);
    CHECK(faden_poll(fds[0], POLLIN) & POLLERR);
    CHECK_EQ(faden_stream_printf(near, "anyone?"), 7);
    CHECK_EQ(next_input(near), -ECONNRESET);
    CHECK_EQ(faden_stream_write(near, "x", 1), -ECONNRESET);
    CHECK_EQ(faden_stream_close(near), -ECONNRESET);
    faden_stream_close(far);
    faden_close(fds[0]);
}

NET_TEST(nor_is_a_reset_that_the_output_of_another_fiber_meets)
{
    for (int round = 0; round < 2; round++) {
        connect_streams();
        close_with_reset(fds[1]);
        CHECK(faden_poll(fds[0], POLLIN) & POLLERR);
        CHECK_EQ(faden_stream_printf(near, "anyone?"), 7);
        if (round)
            near->loan = 0; /* it waits for readiness first, so the flush comes before the read */
        CHECK_EQ(faden_join(start(await_input, near)), -ECONNRESET);
        faden_stream_close(near);
        faden_stream_close(far);
        faden_close(fds[0]);
    }
}

/* The peer takes nothing, so the kernel gives the connection up, and tells the writer. */
IO_TEST(nor_is_a_connection_that_has_timed_out)
{
    static const char zeros[65536];
    if (test_is_emulated())
        SKIP("the emulator may lack TCP_USER_TIMEOUT");
    connect_streams();
    REQUIRE(setsockopt(fds[0], IPPROTO_TCP, TCP_USER_TIMEOUT, &(int){1}, sizeof(int)) == 0);
    ssize_t result;
    while ((result = faden_stream_write(near, zeros, sizeof zeros)) > 0)
        continue;
    CHECK_EQ(result, -ETIMEDOUT);
    CHECK_EQ(next_input(near), -ETIMEDOUT);
    hang_up();
}

struct range {
    int file;
    int64_t size;
};

static int send_framed(void *arg)
{
    const struct range *range = arg;
    CHECK_EQ(faden_stream_printf(far, "head"), 4);
    int result = faden_stream_send_file(far, range->file, 3, range->size);
    if (result == 0)
        say(far, "tail");
    return result;
}

static void check_sends_files(void)
{
    enum {
        FILE_SIZE = 300000
    };
    char *bytes = new_pattern(FILE_SIZE);
    struct range range = {.file = memfd_create("pattern", MFD_CLOEXEC)};
    REQUIRE(write(range.file, bytes, FILE_SIZE) == FILE_SIZE);
    static const int64_t sizes[] = {0, 100, 20000, FILE_SIZE - 3};
    for (size_t i = 0; i < sizeof sizes / sizeof *sizes; i++) {
        range.size = sizes[i];
        faden_fiber *sender = start(send_framed, &range);
        hear(near, "head");
        hear_bytes(near, bytes + 3, (size_t)range.size);
        hear(near, "tail");
        CHECK_EQ(faden_join(sender), 0);
    }
    CHECK_EQ(lseek(range.file, 0, SEEK_CUR), FILE_SIZE);
    CHECK_EQ(faden_stream_send_file(far, range.file, -1, 1), -EINVAL);
    CHECK_EQ(faden_stream_send_file(far, range.file, FILE_SIZE - 10, 20000), -FADEN_ETRUNCATED);
    CHECK_EQ(faden_stream_write(far, "x", 1), -EPIPE);
    close(range.file);
    free(bytes);
}

NET_TEST(a_file_range_keeps_its_place_in_the_output_of_a_socket)
{
    connect_streams();
    check_sends_files();
    hang_up();
}

NET_TEST(a_file_range_is_copied_to_a_pipe)
{
    REQUIRE(faden_pipe(fds) == 0);
    open_streams();
    CHECK_EQ(faden_stream_shutdown(far), -ENOTSOCK);
    check_sends_files();
    hang_up();
}

FIBER_TEST(a_file_range_is_copied_to_any_other_transport)
{
    REQUIRE(faden_stream_pair(&near, &far, NULL) == 0);
    check_sends_files();
    faden_stream_close(near);
    faden_stream_close(far);
}
