/* What a deadline or a cancel does to intercepted calls, and to their connections. */
#include "posix/compare.h"

#include <sys/select.h>
#include <sys/un.h>

#define CHECK_ABORTED(call) CHECK((call) == -1 && errno == ECONNABORTED)

/* The peer sees the end, and whatever it answers now is never read. */
static void check_is_cut(struct link link)
{
    char text[8];
    CHECK_EQ(recv(link.far, text, sizeof text, 0), 0);
    (void)send(link.far, "late", 4, MSG_NOSIGNAL);
    CHECK(recv(link.near, text, sizeof text, 0) <= 0);
    close_link(link);
}

static void check_is_whole(struct link link)
{
    char text[8];
    CHECK_EQ(write_hello(&link.far), 5);
    CHECK_EQ(read(link.near, text, sizeof text), 5);
    close_link(link);
}

static int read_intercepted(void *fd)
{
    FADEN_INTERCEPT();
    return read(*(int *)fd, &(char){0}, 1) < 0 ? -errno : 0;
}

IO_TEST(a_deadline_or_a_cancel_fails_a_read_and_the_late_answer_is_never_seen)
{
    struct link timed = blocking_link(), cancelled = blocking_link();
    faden_fiber *reader = spawn_on(1, read_intercepted, &cancelled.near);
    {
        FADEN_TIMEOUT(2 * FADEN_MS);
        CHECK_EQ(read_intercepted(&timed.near), -ECONNABORTED);
        CHECK_EQ(faden_status(), -ETIMEDOUT);
    }
    CHECK_EQ(cancel_and_join(reader), -ECONNABORTED);
    check_is_cut(timed);
    check_is_cut(cancelled);
}

IO_TEST(an_answer_that_came_just_before_the_deadline_is_thrown_away)
{
    struct link link = blocking_link();
    CHECK_EQ(write_hello(&link.far), 5);
    CHECK_EQ(faden_poll(link.near, POLLIN), POLLIN);
    {
        FADEN_TIMEOUT(0);
        CHECK_EQ(read_intercepted(&link.near), -ECONNABORTED);
    }
    check_is_cut(link);
}

IO_TEST(an_interrupted_fiber_sends_nothing_and_connects_nowhere)
{
    const struct link link = blocking_link();
    const struct port port = listening_port();
    const int fd = new_socket(SOCK_STREAM | SOCK_NONBLOCK);
    REQUIRE(fcntl(link.near, F_SETFL, O_NONBLOCK) == 0);
    {
        FADEN_TIMEOUT(0);
        FADEN_INTERCEPT();
        CHECK_ABORTED(write(link.near, "INSERT", 6));
        CHECK_ABORTED(recv(link.near, &(char){0}, 1, MSG_DONTWAIT));
        CHECK_ABORTED(connect(fd, (const struct sockaddr *)&port.address, sizeof port.address));
        CHECK_EQ(poll(&(struct pollfd){.fd = port.fd, .events = POLLIN}, 1, 0), 0);
    }
    check_is_cut(link);
    close_link((struct link){fd, port.fd});
}

IO_TEST(a_write_that_is_interrupted_half_way_fails_on_a_connection_and_is_short_on_a_pipe)
{
    const struct link link = blocking_link();
    unsigned char *bytes = new_pattern(MIB);
    int ends[2];
    REQUIRE(pipe(ends) == 0);
    shrink_send_buffer(link.near);
    set_option(link.far, SOL_SOCKET, SO_RCVBUF, 16 * 1024);

    FADEN_TIMEOUT(2 * FADEN_MS);
    FADEN_INTERCEPT();
    CHECK_ABORTED(write(link.near, bytes, MIB));
    const ssize_t written = write(ends[1], bytes, MIB);
    CHECK(written > 0 && written < (ssize_t)MIB);
    free(bytes);
    close_link(link);
    close_link((struct link){ends[0], ends[1]});
}

IO_TEST(an_interrupted_poll_cuts_its_connections_and_reports_them_as_ready)
{
    const struct link polled = blocking_link(), selected = blocking_link();
    const struct link pair = unix_link(SOCK_STREAM);
    struct pollfd fds[] = {{pair.near, POLLIN, 0}, {polled.near, POLLIN, 0}};
    fd_set in;
    FD_ZERO(&in);
    FD_SET(selected.near, &in);
    {
        FADEN_TIMEOUT(2 * FADEN_MS);
        FADEN_INTERCEPT();
        CHECK_EQ(poll(fds, 2, -1), 1);
        CHECK(fds[0].revents == 0 && (fds[1].revents & POLLIN));
        CHECK_ABORTED(poll(fds, 1, 60000));
        CHECK_EQ(select(selected.near + 1, &in, NULL, NULL, NULL), 1);
    }
    check_is_cut(polled);
    check_is_cut(selected);
    check_is_whole(pair);
}

IO_TEST(a_poll_that_runs_out_of_its_own_time_cuts_nothing)
{
    const struct link link = blocking_link();
    FADEN_TIMEOUT(HOUR);
    FADEN_INTERCEPT();
    CHECK_EQ(poll(&(struct pollfd){.fd = link.near, .events = POLLIN}, 1, 1), 0);
    check_is_whole(link);
}

IO_TEST(a_connect_that_is_cut_does_not_look_like_a_success)
{
    const struct port port = bound_port(SOCK_STREAM);
    REQUIRE(listen(port.fd, 0) == 0);
    const int first = plain_client(&port), fd = new_socket(SOCK_STREAM | SOCK_NONBLOCK);
    const int blocking = new_socket(SOCK_STREAM);
    const struct sockaddr *address = (const struct sockaddr *)&port.address;
    int error = 0;
    CHECK_EQ(faden_poll(port.fd, POLLIN), POLLIN); /* the backlog is full, so nobody else gets in */
    CHECK(connect(fd, address, sizeof port.address) == -1 && errno == EINPROGRESS);

    FADEN_TIMEOUT(2 * FADEN_MS);
    FADEN_INTERCEPT();
    CHECK_ABORTED(connect(blocking, address, sizeof port.address));
    CHECK_EQ(poll(&(struct pollfd){.fd = fd, .events = POLLOUT}, 1, -1), 1);
    CHECK_EQ(getsockopt(fd, SOL_SOCKET, SO_ERROR, &error, &(socklen_t){sizeof error}), 0);
    CHECK(error != 0);
    close_link((struct link){first, fd});
    close_link((struct link){blocking, port.fd});
}

IO_TEST(a_named_unix_socket_is_a_connection)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    socklen_t length = sizeof address;
    const int listener = socket(AF_UNIX, SOCK_STREAM, 0);
    struct link link = {socket(AF_UNIX, SOCK_STREAM, 0), -1};
    REQUIRE(bind(listener, (struct sockaddr *)&address, sizeof address.sun_family) == 0);
    REQUIRE(getsockname(listener, (struct sockaddr *)&address, &length) == 0);
    REQUIRE(listen(listener, 1) == 0 &&
            connect(link.near, (struct sockaddr *)&address, length) == 0);
    link.far = accept(listener, NULL, NULL);
    {
        FADEN_TIMEOUT(FADEN_MS);
        CHECK_EQ(read_intercepted(&link.near), -ECONNABORTED);
    }
    check_is_cut(link);
    close(listener);
}

IO_TEST(standard_input_listeners_pipes_pairs_and_datagram_sockets_are_spared)
{
    const struct port listener = listening_port(), datagrams = bound_port(SOCK_DGRAM);
    const int input = dup(STDIN_FILENO), sender = new_socket(SOCK_DGRAM);
    const struct link connection = blocking_link();
    int ends[2];
    REQUIRE(pipe(ends) == 0 && dup2(connection.near, STDIN_FILENO) == STDIN_FILENO);
    REQUIRE(connect(sender, (const struct sockaddr *)&datagrams.address,
                    sizeof datagrams.address) == 0);
    struct link spared[] = {{ends[0], ends[1]}, unix_link(SOCK_STREAM), {datagrams.fd, sender}};
    {
        FADEN_TIMEOUT(FADEN_MS);
        FADEN_INTERCEPT();
        CHECK_EQ(read_intercepted(&(int){STDIN_FILENO}), -ECONNABORTED);
        CHECK_ABORTED(accept(listener.fd, NULL, NULL));
        for (size_t i = 0; i < COUNT_OF(spared); i++) {
            CHECK_EQ(read_intercepted(&spared[i].near), -ECONNABORTED);
            CHECK_EQ(write(spared[i].far, "x", 1), 1); /* what need not wait still works */
        }
    }
    for (size_t i = 0; i < COUNT_OF(spared); i++) {
        CHECK_EQ(read_intercepted(&spared[i].near), 0);
        check_is_whole(spared[i]);
    }
    REQUIRE(dup2(input, STDIN_FILENO) == STDIN_FILENO);
    check_is_whole(connection);
    close(plain_client(&listener));
    close_link((struct link){input, listener.fd});
}

VIRTUAL_TEST(sleeps_end_early_and_say_what_is_left)
{
    struct timespec left;
    FADEN_INTERCEPT();
    FADEN_TIMEOUT(FADEN_SEC);
    CHECK_ABORTED(nanosleep(&(struct timespec){.tv_sec = 10}, &left));
    CHECK(left.tv_sec == 9 && left.tv_nsec == 0);
    CHECK_EQ(sleep(5), 5);
    CHECK_ABORTED(usleep(1));
    CHECK_EQ(clock_nanosleep(CLOCK_MONOTONIC, 0, &left, NULL), ECONNABORTED);
}

static faden_time time_of_retries(int count)
{
    const faden_time start = faden_now();
    FADEN_INTERCEPT();
    for (int i = 0; i < count; i++)
        (void)(i % 2 ? usleep(1) : poll(NULL, 0, 0));
    return faden_now() - start;
}

VIRTUAL_TEST(a_library_that_retries_is_slowed_down_even_under_a_spent_shield)
{
    FADEN_TIMEOUT(0);
    FADEN_SHIELD(0);
    CHECK_EQ(time_of_retries(4), 0);
    CHECK(time_of_retries(100) >= 90 * FADEN_MS);
    CHECK_EQ(time_of_retries(4), 0);
}

IO_TEST(a_shield_lets_a_cancelled_fiber_clean_up)
{
    FADEN_TIMEOUT(0);
    FADEN_INTERCEPT();
    FADEN_SHIELD(PATIENCE);
    check_is_whole(blocking_link());
}

IO_TEST(faden_close_ends_an_intercepted_read)
{
    struct link link = blocking_link();
    faden_fiber *reader = spawn(read_intercepted, &link.near);
    let_io_start();
    close_link(link);
    CHECK_EQ(faden_join(reader), -EBADF);
}
