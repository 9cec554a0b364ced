/* States of a socket in which readiness and the call itself disagree. */
#include "io/sockets.h"

#include <linux/net_tstamp.h>
#include <sys/resource.h>
#include <sys/un.h>

struct local {
    int fd;
    struct sockaddr_un address;
    socklen_t size;
};

/* A Unix socket under a name that the kernel picks. */
static struct local bound_local(int type)
{
    struct local local = {socket(AF_UNIX, type, 0), {.sun_family = AF_UNIX}, sizeof local.address};

    REQUIRE(bind(local.fd, (struct sockaddr *)&local.address, sizeof(sa_family_t)) == 0);
    REQUIRE(getsockname(local.fd, (struct sockaddr *)&local.address, &local.size) == 0);
    return local;
}

static uint64_t polls_so_far(void)
{
    faden_counters counters;
    REQUIRE(faden_worker_counters(faden_worker_index(), &counters) == 0);
    return counters.polls;
}

/* A busy loop polls thousands of times. Load can only lower the count. */
static void check_waits_quietly(faden_fn *call, void *arg)
{
    const uint64_t before = polls_so_far();

    FADEN_TIMEOUT(100 * FADEN_MS);
    CHECK_EQ(call(arg), -ETIMEDOUT);
    CHECK(polls_so_far() - before < 200);
}

static int receive_ten(void *fd)
{
    char bytes[10];
    return (int)faden_recv(*(const int *)fd, bytes, sizeof bytes, MSG_WAITALL);
}

NET_TEST(a_reset_that_cuts_a_full_receive_short_is_reported_by_the_next_call)
{
    struct link link = tcp_link();

    REQUIRE(write(link.far, "abc", 3) == 3);
    faden_fiber *receiver = spawn_on(0, receive_ten, &link.near);
    let_io_start();
    close_with_reset(link.far);
    CHECK_EQ(faden_join(receiver), 3);
    CHECK_EQ(read_byte(&link.near), -ECONNRESET);
    CHECK_EQ(faden_close(link.near), 0);
}

static int peek_at_ten(void *fd)
{
    char bytes[10];
    return (int)faden_recv(*(const int *)fd, bytes, sizeof bytes, MSG_WAITALL | MSG_PEEK);
}

NET_TEST(a_reset_that_cuts_a_full_peek_short_leaves_the_bytes_and_then_its_error)
{
    struct link link = tcp_link();
    char bytes[10];

    REQUIRE(write(link.far, "abc", 3) == 3);
    faden_fiber *peeker = spawn_on(0, peek_at_ten, &link.near);
    let_io_start();
    close_with_reset(link.far);
    CHECK_EQ(faden_join(peeker), 3);
    CHECK_EQ(faden_read(link.near, bytes, sizeof bytes), 3);
    CHECK_EQ(read_byte(&link.near), -ECONNRESET);
    CHECK_EQ(faden_close(link.near), 0);
}

IO_TEST(an_unread_timestamp_does_not_cut_a_full_receive_short)
{
    if (test_is_emulated())
        SKIP("the emulator lacks SO_TIMESTAMPING");
    struct link link = tcp_link();

    set_option(link.near, SOL_SOCKET, SO_TIMESTAMPING, SOF_TIMESTAMPING_TX_SOFTWARE);
    REQUIRE(write(link.near, "?", 1) == 1 && write(link.far, "abc", 3) == 3);
    faden_fiber *receiver = spawn_on(0, receive_ten, &link.near);
    let_io_start();
    REQUIRE(write(link.far, "defghij", 7) == 7);
    CHECK_EQ(faden_join(receiver), 10);
    close_link(link);
}

NET_TEST(shutting_a_datagram_socket_down_ends_its_read)
{
    int sockets[] = {bound_port(SOCK_DGRAM).fd, bound_local(SOCK_DGRAM).fd};

    for (int i = 0; i < 2; i++) {
        faden_fiber *reader = spawn_on(i, read_byte, &sockets[i]);
        let_io_start();
        faden_shutdown(sockets[i], SHUT_RD); /* UDP says ENOTCONN, and does it all the same */
        FADEN_TIMEOUT(PATIENCE);
        CHECK_EQ(faden_join(reader), 0);
        CHECK_EQ(faden_close(sockets[i]), 0);
    }
}

NET_TEST(the_end_of_a_datagram_socket_names_no_sender_and_has_no_control_data)
{
    const int fd = bound_local(SOCK_DGRAM).fd;
    struct sockaddr_storage sender;
    char byte, control[64];
    struct msghdr message = {.msg_name = &sender,
                             .msg_namelen = sizeof sender,
                             .msg_iov = &(struct iovec){&byte, 1},
                             .msg_iovlen = 1,
                             .msg_control = control,
                             .msg_controllen = sizeof control,
                             .msg_flags = MSG_TRUNC};

    CHECK_EQ(faden_shutdown(fd, SHUT_RD), 0);
    CHECK_EQ(faden_recvmsg(fd, &message, 0), 0);
    CHECK_EQ(message.msg_namelen, 0);
    CHECK_EQ(message.msg_controllen, 0);
    CHECK_EQ(message.msg_flags, 0);
    CHECK_EQ(faden_close(fd), 0);
}

NET_TEST(shutting_a_unix_listener_down_ends_its_accept)
{
    int listener = bound_local(SOCK_STREAM).fd;

    REQUIRE(listen(listener, 1) == 0);
    faden_fiber *acceptor = spawn_on(1, accept_one, &listener);
    let_io_start();
    CHECK_EQ(faden_shutdown(listener, SHUT_RDWR), 0);
    FADEN_TIMEOUT(PATIENCE);
    CHECK_EQ(faden_join(acceptor), -EINVAL);
    CHECK_EQ(faden_close(listener), 0);
}

/* A new sender each time, so that what fills up is the receiver's queue. */
static int send_datagram(const struct local *receiver, int flags)
{
    const struct msghdr message = {.msg_name = (void *)&receiver->address,
                                   .msg_namelen = receiver->size,
                                   .msg_iov = &(struct iovec){(char[]){'x'}, 1},
                                   .msg_iovlen = 1};
    const int sender = socket(AF_UNIX, SOCK_DGRAM, 0);
    const int result = (int)faden_sendmsg(sender, &message, flags);

    CHECK_EQ(faden_close(sender), 0);
    return result;
}

static int send_datagram_and_wait(void *receiver)
{
    return send_datagram(receiver, 0);
}

NET_TEST(a_datagram_for_a_full_unix_socket_waits_without_spinning)
{
    struct local receiver = bound_local(SOCK_DGRAM);

    while (send_datagram(&receiver, MSG_DONTWAIT) == 1)
        continue;
    check_waits_quietly(send_datagram_and_wait, &receiver);
    faden_fiber *sender = spawn_on(1, send_datagram_and_wait, &receiver);
    let_io_start();
    CHECK_EQ(read_byte(&receiver.fd), 'x');
    CHECK_EQ(faden_join(sender), 1);
    CHECK_EQ(faden_close(receiver.fd), 0);
}

IO_TEST(an_unread_error_queue_does_not_make_a_read_spin)
{
    struct port sender = bound_port(SOCK_DGRAM), deaf = bound_port(SOCK_DGRAM);

    /* Connected to itself, it keeps its port and refuses everybody else. */
    REQUIRE(connect_to(deaf.fd, &deaf) == 0 && connect_to(sender.fd, &deaf) == 0);
    set_option(sender.fd, IPPROTO_IP, IP_RECVERR, 1);
    CHECK_EQ(faden_write(sender.fd, "x", 1), 1);
    CHECK_EQ(read_byte(&sender.fd), -ECONNREFUSED);
    check_waits_quietly(read_byte, &sender.fd);
    close_link((struct link){sender.fd, deaf.fd});
}

NET_TEST(a_write_to_a_half_closed_peer_needs_no_spare_descriptor)
{
    struct link link = tcp_link();
    struct rlimit limit;

    shrink_send_buffer(link.near);
    CHECK_EQ(faden_shutdown(link.far, SHUT_WR), 0);
    REQUIRE(getrlimit(RLIMIT_NOFILE, &limit) == 0);
    REQUIRE(setrlimit(RLIMIT_NOFILE, &(struct rlimit){3, limit.rlim_max}) == 0);
    {
        FADEN_TIMEOUT(100 * FADEN_MS);
        CHECK_EQ(write_until_it_fails(&link.near), -ETIMEDOUT);
    }
    REQUIRE(setrlimit(RLIMIT_NOFILE, &limit) == 0);
    close_link(link);
}

static int drain(void *fd)
{
    static char bytes[64 * KIB];
    ssize_t got;

    while ((got = faden_read(*(const int *)fd, bytes, sizeof bytes)) > 0)
        continue;
    return (int)got;
}

/* Closing the near end lingers until the far one has been read. */
static struct link lingering_link(void)
{
    static const char zeros[4 * KIB];
    const struct linger an_hour = {.l_onoff = 1, .l_linger = 3600};
    struct link link = reversed(tcp_link());

    REQUIRE(setsockopt(link.near, SOL_SOCKET, SO_LINGER, &an_hour, sizeof an_hour) == 0);
    while (faden_send(link.near, zeros, sizeof zeros, MSG_DONTWAIT) > 0)
        continue;
    return link;
}

/* The reader shares the worker, so a close that blocked would wait out its hour. */
NET_TEST(a_close_that_lingers_leaves_its_worker_running)
{
    struct link link = lingering_link();

    faden_fiber *reader = spawn_on(0, drain, &link.far);
    CHECK_EQ(faden_close(link.near), 0);
    CHECK_EQ(faden_join(reader), 0);
    CHECK_EQ(faden_close(link.far), 0);
}

static int close_descriptor(void *fd)
{
    return faden_close(*(const int *)fd);
}

/* The kernel frees the number first, and lingers afterwards. */
IO_TEST(a_plain_thread_that_lingers_does_not_hold_up_the_next_owner_of_the_number)
{
    struct link link = lingering_link();
    struct thread closer;

    start_thread(&closer, close_descriptor, &link.near);
    while (fcntl(link.near, F_GETFD) >= 0)
        CHECK_EQ(faden_sleep(FADEN_MS), 0);

    int heir = fcntl(link.far, F_DUPFD_CLOEXEC, link.near);
    CHECK_EQ(heir, link.near);
    CHECK_EQ(drain(&heir), 0);
    CHECK_EQ(join_thread(&closer), 0);
    close_link((struct link){heir, link.far});
}
