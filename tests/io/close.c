/* faden_close takes a descriptor away from its users, and leaves nothing for its next owner. */
#include "io/descriptor.h"
#include "io/sockets.h"

static int poll_for_input(void *fd)
{
    return faden_poll(*(const int *)fd, POLLIN);
}

static int close_descriptor(void *fd)
{
    return faden_close(*(const int *)fd);
}

static int close_when_cancelled(void *fd)
{
    FADEN_TIMEOUT(0);
    return close_descriptor(fd);
}

static int close_on_a_thread(void *fd)
{
    return faden_offload(close_descriptor, fd);
}

static void check_peer_sees_the_end(int fd)
{
    static char bytes[64 * KIB];
    ssize_t got;

    while ((got = faden_read(fd, bytes, sizeof bytes)) > 0)
        continue;
    CHECK_EQ(got, 0);
    CHECK_EQ(faden_close(fd), 0);
}

NET_TEST(close_wakes_every_reader_writer_and_poller_on_every_worker)
{
    faden_fn *const users[] = {read_byte, write_until_it_fails, poll_for_input};
    faden_fn *const closers[] = {close_descriptor, close_when_cancelled, close_on_a_thread};

    for (int variant = 0; variant < 3 * LINK_KINDS; variant++) {
        struct link link = stream_link(variant);
        faden_fiber *fibers[6];

        shrink_send_buffer(link.near);
        for (int turn = 0; turn < 6; turn++)
            fibers[turn] = spawn_on(turn, users[turn % 3], &link.near);
        let_io_start();
        CHECK_EQ(closers[variant / LINK_KINDS](&link.near), 0);
        CHECK_EQ(fcntl(link.near, F_GETFD), -1);
        for (int turn = 0; turn < 6; turn++)
            CHECK_EQ(faden_join(fibers[turn]), -EBADF);
        check_peer_sees_the_end(link.far);
    }
}

NET_TEST(close_wakes_acceptors_and_frees_the_port_at_once)
{
    struct port port = listening_port();
    const int client = new_socket(SOCK_STREAM);
    faden_fiber *first = spawn_on(0, accept_one, &port.fd);
    faden_fiber *second = spawn_on(1, accept_one, &port.fd);

    let_io_start();
    CHECK_EQ(faden_close(port.fd), 0);
    CHECK_EQ(connect_to(client, &port), -ECONNREFUSED);
    CHECK(faden_join(first) == -EBADF && faden_join(second) == -EBADF);
    CHECK_EQ(faden_close(client), 0);
}

NET_TEST(of_two_closers_one_succeeds)
{
    for (int round = 0; round < 50; round++) {
        struct link link = stream_link(round);
        faden_fiber *reader = spawn_on(round, read_byte, &link.near);

        let_others_park();
        faden_fiber *rival = spawn_on(1, close_descriptor, &link.near);
        const int mine = faden_close(link.near);
        CHECK_EQ(mine + faden_join(rival), -EBADF);
        CHECK_EQ(faden_join(reader), -EBADF);
        check_peer_sees_the_end(link.far);
    }
}

/* The duplicate keeps the old socket, and so its epoll registration, alive under the old number. */
IO_TEST(the_next_owner_of_a_number_gets_nothing_that_was_meant_for_the_last)
{
    for (int round = 0; round < 16; round++) {
        struct link old = stream_link(round), next = unix_link(SOCK_STREAM);
        int duplicate = dup(old.near);
        faden_fiber *reader = spawn_on(round / 4, read_byte, &old.near);

        if (round < 8)
            let_io_start();
        else
            let_others_park(); /* the request may not have reached the kernel */
        CHECK_EQ(faden_close(old.near), 0);
        REQUIRE(dup2(next.near, old.near) == old.near && close(next.near) == 0);
        next.near = old.near;

        faden_fiber *heir = spawn_on(round / 4, poll_for_input, &next.near);
        CHECK_EQ(write(old.far, "o", 1), 1);
        let_io_start();
        CHECK_EQ(cancel_and_join(heir), -ECANCELED);
        heir = spawn_on(round / 4, read_byte, &next.near);
        let_io_start();
        CHECK_EQ(write(next.far, "n", 1), 1);
        CHECK_EQ(faden_join(heir), 'n');
        CHECK_EQ(faden_join(reader), -EBADF);
        CHECK_EQ(read_byte(&duplicate), 'o');
        close_link(next);
        close_link((struct link){duplicate, old.far});
    }
}

IO_TEST(a_byte_that_races_with_close_is_returned_or_still_there)
{
    for (int round = 0; round < scaled(300); round++) {
        struct link link = unix_link(SOCK_STREAM);
        int duplicate = dup(link.near);
        faden_fiber *reader = spawn_on(1, read_byte, &link.near);

        let_others_park();
        CHECK_EQ(write(link.far, "x", 1), 1);
        for (int i = 0; i < round % 4; i++)
            CHECK_EQ(faden_yield(), 0);
        CHECK_EQ(faden_close(link.near), 0);
        const int result = faden_join(reader);
        CHECK_EQ(result == -EBADF ? read_byte(&duplicate) : result, 'x');
        close_link((struct link){duplicate, link.far});
    }
}

static int write_byte(void *fd)
{
    return (int)faden_write(*(const int *)fd, "x", 1);
}

static bool is_closing(int fd)
{
    struct faden__descriptor *descriptor = faden__descriptor_of(fd);

    faden__lock(&descriptor->lock);
    const bool closing = descriptor->closing;
    faden__unlock(&descriptor->lock);
    return closing;
}

struct overtaking {
    int fd;
    faden_fiber *leaver;
    shared_int holds_worker;
};

/* While this holds its worker, the leaver is ready to run and word of the close cannot arrive. */
static int overtake_the_close(void *arg)
{
    struct overtaking *overtaking = arg;

    faden_cancel(overtaking->leaver);
    overtaking->holds_worker = true;
    while (!is_closing(overtaking->fd))
        block_for(FADEN_MS);
    return read_byte(&overtaking->fd);
}

NET_TEST(during_a_close_a_new_call_is_refused_and_one_that_is_ending_lets_go)
{
    if (test_workers() < 2)
        SKIP("it needs two workers");
    const struct link link = tcp_link();
    struct overtaking overtaking = {.fd = link.near};
    struct faden__use turn;

    /* Waiting for a turn, unlike waiting in the kernel, ends the moment it is cancelled. */
    REQUIRE(faden__use_begin(&turn, link.near, FADEN__WRITE) == 0);
    overtaking.leaver = spawn_on(1, write_byte, &overtaking.fd);
    let_others_park();
    faden_fiber *latecomer = spawn_on(1, overtake_the_close, &overtaking);
    while (!overtaking.holds_worker)
        CHECK_EQ(faden_sleep(FADEN_MS), 0);
    faden__use_end(&turn);

    CHECK_EQ(faden_close(link.near), 0);
    const int result = faden_join(overtaking.leaver);
    CHECK(result == -ECANCELED || result == -EBADF);
    CHECK_EQ(faden_join(latecomer), -EBADF);
    check_peer_sees_the_end(link.far);
}

IO_TEST(a_high_descriptor_number_works)
{
    struct link link = unix_link(SOCK_STREAM);
    int high = fcntl(link.near, F_DUPFD_CLOEXEC, (int)sysconf(_SC_OPEN_MAX) > 9000 ? 9000 : 900);

    REQUIRE(high >= 0);
    faden_fiber *reader = spawn_on(1, read_byte, &high);
    let_io_start();
    CHECK_EQ(faden_close(high), 0);
    CHECK_EQ(faden_join(reader), -EBADF);
    close_link(link);
}

static int close_everything(void *unused)
{
    (void)unused;
    for (int fd = STDERR_FILENO + 1; fd < 100; fd++)
        close(fd);
    return faden_sleep(PATIENCE);
}

TEST(closing_the_workers_own_epoll_descriptor_is_diagnosed)
{
    struct child child = {.config = {.workers = 1, .backend = FADEN_BACKEND_EPOLL},
                          .fn = close_everything};

    run_child(&child);
    CHECK(died_of(child.status, SIGABRT));
    CHECK_CONTAINS(child.output, "closed behind its back");
}
