/* Waiting for readiness, and living with descriptors that belong to somebody else. */
#include "io/sockets.h"

#include <sys/mman.h>

static int poll_for(void *arg)
{
    const struct pollfd *wish = arg;
    return faden_poll(wish->fd, wish->events);
}

NET_TEST(poll_returns_the_events_that_hold_and_were_asked_for)
{
    for (int kind = 0; kind < LINK_KINDS; kind++) {
        struct link link = stream_link(kind);
        struct pollfd input = {.fd = link.near, .events = POLLIN};
        struct pollfd end = {.fd = link.near, .events = POLLRDHUP};
        faden_fiber *first = spawn_on(0, poll_for, &input), *second = spawn_on(1, poll_for, &input);
        faden_fiber *last = spawn_on(1, poll_for, &end);

        let_io_start();
        CHECK_EQ(faden_poll(link.near, POLLIN | POLLOUT), POLLOUT);
        CHECK_EQ(faden_write(link.far, "x", 1), 1);
        CHECK(faden_join(first) == POLLIN && faden_join(second) == POLLIN);
        CHECK_EQ(faden_poll(link.near, POLLIN), POLLIN);
        CHECK_EQ(faden_poll(link.near, POLLIN | POLLOUT), POLLIN | POLLOUT);
        CHECK_EQ(read_byte(&link.near), 'x');
        {
            FADEN_TIMEOUT(2 * FADEN_MS);
            CHECK_EQ(faden_poll(link.near, POLLIN), -ETIMEDOUT);
        }
        CHECK_EQ(faden_shutdown(link.far, SHUT_WR), 0);
        CHECK_EQ(faden_join(last), POLLRDHUP);
        CHECK_EQ(faden_poll(link.near, POLLIN), POLLIN);
        close_link(link);
    }
}

NET_TEST(poll_reports_a_hang_up_unasked_and_the_loop_then_rests)
{
    const struct link link = tcp_link();
    struct pollfd nothing = {.fd = link.near};
    faden_fiber *fiber = spawn(poll_for, &nothing);

    let_io_start();
    close_with_reset(link.far);
    CHECK_EQ(faden_join(fiber), POLLERR | POLLHUP);

    const faden_time cpu = read_clock(CLOCK_THREAD_CPUTIME_ID);
    CHECK_EQ(faden_sleep(100 * FADEN_MS), 0);
    CHECK(read_clock(CLOCK_THREAD_CPUTIME_ID) - cpu < 10 * FADEN_MS);
    CHECK_EQ(faden_close(link.near), 0);
}

NET_TEST(a_half_close_does_not_end_or_spin_a_wait_for_room)
{
    const struct link link = unix_link(SOCK_STREAM);
    static const char filler[4 * KIB];

    while (faden_send(link.near, filler, sizeof filler, MSG_DONTWAIT) > 0)
        continue;
    CHECK_EQ(faden_shutdown(link.far, SHUT_WR), 0);

    const faden_time cpu = read_clock(CLOCK_THREAD_CPUTIME_ID);
    for (int call = 0; call < 2; call++) {
        FADEN_TIMEOUT(50 * FADEN_MS);
        CHECK_EQ(call ? faden_poll(link.near, POLLOUT) : faden_write(link.near, "x", 1),
                 -ETIMEDOUT);
    }
    CHECK(read_clock(CLOCK_THREAD_CPUTIME_ID) - cpu < 25 * FADEN_MS);
    close_link(link);
}

/* As libpq does when it reconnects. */
NET_TEST(a_foreign_descriptor_may_be_closed_behind_fadens_back_and_its_number_reused)
{
    for (int round = 0; round < 12; round++) {
        struct link link = unix_link(SOCK_STREAM);
        struct pollfd input = {.fd = link.near, .events = POLLIN};
        faden_fiber *fiber =
            round % 3 ? spawn_on(1, poll_for, &input) : spawn_on(1, read_byte, &link.near);

        let_io_start();
        if (round % 2)
            CHECK_EQ(write(link.far, "\1", 1), 1);
        CHECK_EQ(round % 2 ? faden_join(fiber) : cancel_and_join(fiber),
                 round % 2 ? 1 : -ECANCELED);
        CHECK(close(link.near) == 0 && close(link.far) == 0);
    }
}

static int wait_and_read(void *fd)
{
    {
        FADEN_TIMEOUT(FADEN_MS);
        CHECK_EQ(read_byte(fd), -ETIMEDOUT);
    }
    const struct link *link = fd;
    faden_fiber *reader = spawn(read_byte, fd);
    let_io_start();
    CHECK_EQ(write(link->far, "x", 1), 1);
    return faden_join(reader);
}

static int open_link(void *link)
{
    *(struct link *)link = tcp_link();
    return 0;
}

TEST(a_descriptor_outlives_the_runtime_that_opened_it)
{
    struct link link;

    CHECK_EQ(faden_run(NULL, open_link, &link), 0);
    for (int round = 0; round < 6; round++) {
        const faden_config config = {.backend =
                                         round % 3 ? FADEN_BACKEND_EPOLL : FADEN_BACKEND_AUTO};
        CHECK_EQ(faden_run(&config, wait_and_read, &link), 'x');
    }
    close_link(link);
}

NET_TEST(an_event_that_a_file_can_never_have_is_refused_and_not_waited_for)
{
    const int file = memfd_create("file", MFD_CLOEXEC);
    FADEN_TIMEOUT(5 * FADEN_SEC);

    CHECK_EQ(faden_poll(file, POLLIN | POLLPRI), POLLIN);
    CHECK_EQ(faden_poll(file, POLLPRI), -EINVAL);
    CHECK_EQ(faden_close(file), 0);
}

enum {
    UNWATCHED = 600 /* more than two polls report */
};

struct timed_poll {
    int fd;
    faden_scope scope;
};

static int poll_until_reset(void *arg)
{
    struct timed_poll *timed = arg;

    faden_deadline(&timed->scope, FADEN_FOREVER);
    const int events = faden_poll(timed->fd, POLLIN);
    faden_scope_end(&timed->scope);
    return events;
}

IO_TEST(input_beats_a_deadline_even_behind_many_events_that_wake_nobody)
{
    static struct pollfd unwatched[UNWATCHED];
    const struct port port = listening_port();
    const struct link link = tcp_link();
    char address[64];

    REQUIRE(faden_local_address(port.fd, address, sizeof address) >= 0);
    for (int i = 0; i < UNWATCHED; i++) {
        const int fd = i % 2 ? faden_accept(port.fd, NULL, NULL) : faden_dial(address);
        REQUIRE(fd >= 0);
        unwatched[i] = (struct pollfd){.fd = fd, .events = POLLIN};
    }
    struct timed_poll timed = {.fd = link.near};
    faden_fiber *fiber = spawn(poll_until_reset, &timed);
    let_others_park();
    {
        FADEN_TIMEOUT(20 * FADEN_MS); /* epoll goes on reporting what has once been waited for */
        CHECK_EQ(faden_poll_many(unwatched, UNWATCHED), -ETIMEDOUT);
    }

    for (int i = 0; i < UNWATCHED; i++)
        REQUIRE(write(unwatched[i].fd, "x", 1) == 1);
    REQUIRE(write(link.far, "x", 1) == 1);
    REQUIRE(poll(&(struct pollfd){.fd = link.near, .events = POLLIN}, 1, -1) == 1);
    faden_scope_reset(&timed.scope, 50 * FADEN_MS);
    block_for(50 * FADEN_MS);
    CHECK_EQ(faden_join(fiber), POLLIN);

    for (int i = 0; i < UNWATCHED; i++)
        CHECK_EQ(faden_close(unwatched[i].fd), 0);
    CHECK_EQ(faden_close(port.fd), 0);
    close_link(link);
}
