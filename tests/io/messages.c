/* The flags of recv, datagrams, and control data. */
#include "io/sockets.h"

struct reception {
    int fd, flags;
    char text[8];
};

static int receive_six(void *arg)
{
    struct reception *reception = arg;
    return (int)faden_recv(reception->fd, reception->text, 6, reception->flags);
}

static int receive_six_as_a_message(void *arg)
{
    struct reception *reception = arg;
    struct iovec pieces[] = {{reception->text, 3}, {reception->text + 3, 3}};
    struct msghdr message = {.msg_iov = pieces, .msg_iovlen = COUNT_OF(pieces)};

    return (int)faden_recvmsg(reception->fd, &message, reception->flags);
}

static faden_fn *const receivers[] = {receive_six, receive_six_as_a_message};

static void write_slowly(int fd, const char *text)
{
    for (; *text; text += 2) {
        let_io_start();
        CHECK_EQ(faden_write(fd, text, 2), 2);
    }
}

NET_TEST(waitall_collects_pieces_and_peek_leaves_them)
{
    for (int variant = 0; variant < 4; variant++) {
        const struct link link = stream_link(variant);
        faden_fn *const receive = receivers[variant / 2];
        struct reception reception = {link.near, MSG_WAITALL, ""};
        faden_fiber *fiber = spawn_on(1, receive, &reception);

        write_slowly(link.far, "abcdefgh");
        CHECK_EQ(faden_join(fiber), 6);
        CHECK_STR(reception.text, "abcdef");
        for (int i = 0; i < 3; i++) {
            reception = (struct reception){link.near, i < 2 ? MSG_PEEK : 0, ""};
            CHECK_EQ(receive(&reception), 2);
            CHECK_STR(reception.text, "gh");
        }
        close_link(link);
    }
}

NET_TEST(waitall_with_peek_never_repeats_a_byte)
{
    for (size_t i = 0; i < COUNT_OF(receivers); i++) {
        const struct link link = tcp_link();
        struct reception reception = {link.near, MSG_WAITALL | MSG_PEEK, ""};
        faden_fiber *fiber = spawn_on(1, receivers[i], &reception);

        write_slowly(link.far, "abcdef");
        const int got = faden_join(fiber);
        CHECK(got > 0 && strncmp(reception.text, "abcdef", (size_t)got) == 0);
        close_link(link);
    }
}

NET_TEST(waitall_reports_what_it_has_when_it_is_cancelled_or_the_stream_ends)
{
    for (int variant = 0; variant < 4; variant++) {
        const struct link link = tcp_link();
        struct reception reception = {link.near, MSG_WAITALL, ""};
        faden_fiber *fiber = spawn_on(1, receivers[variant % 2], &reception);
        char byte;

        write_slowly(link.far, "ab");
        do
            let_io_start();
        while (recv(link.near, &byte, 1, MSG_PEEK | MSG_DONTWAIT) > 0);
        if (variant < 2)
            faden_cancel(fiber);
        else
            CHECK_EQ(faden_shutdown(link.far, SHUT_WR), 0);
        CHECK_EQ(faden_join(fiber), 2);
        CHECK_STR(reception.text, "ab");
        close_link(link);
    }
}

static ssize_t send_datagram(int fd, struct port *to, char *text, size_t size)
{
    struct iovec piece = {text, size};
    const struct msghdr message = {
        .msg_name = &to->address,
        .msg_namelen = sizeof to->address,
        .msg_iov = &piece,
        .msg_iovlen = 1,
    };

    return faden_sendmsg(fd, &message, 0);
}

NET_TEST(datagrams_keep_their_bounds_and_name_their_sender)
{
    struct port from = bound_port(SOCK_DGRAM), to = bound_port(SOCK_DGRAM);
    struct reception reception = {to.fd, MSG_WAITALL, ""};
    faden_fiber *fiber = spawn_on(1, receive_six, &reception);

    let_io_start();
    CHECK_EQ(send_datagram(from.fd, &to, "ab", 2), 2);
    CHECK_EQ(send_datagram(from.fd, &to, "", 0), 0);
    CHECK_EQ(send_datagram(from.fd, &to, "0123456789", 10), 10);
    CHECK_EQ(faden_join(fiber), 2);
    CHECK_EQ(receive_six_as_a_message(&reception), 0);

    struct sockaddr_storage sender;
    struct iovec piece = {reception.text, 4};
    struct msghdr message = {
        .msg_name = &sender, .msg_namelen = sizeof sender, .msg_iov = &piece, .msg_iovlen = 1};
    CHECK_EQ(faden_recvmsg(to.fd, &message, MSG_PEEK | MSG_TRUNC), 10);
    CHECK_EQ(faden_recvmsg(to.fd, &message, 0), 4);
    CHECK_STR(reception.text, "0123");
    CHECK(message.msg_flags & MSG_TRUNC);
    CHECK_EQ(message.msg_namelen, sizeof from.address);
    CHECK(memcmp(&sender, &from.address, sizeof from.address) == 0);
    close_link((struct link){from.fd, to.fd});
}

NET_TEST(a_connected_datagram_socket_sends_empty_datagrams_and_reports_errors)
{
    static const char too_large[70000];
    const struct port to = bound_port(SOCK_DGRAM);
    int fd = new_socket(SOCK_DGRAM);
    char byte;

    CHECK_EQ(connect_to(fd, &to), 0);
    CHECK_EQ(faden_send(fd, "", 0, 0), 0);
    CHECK_EQ(faden_recv(to.fd, &byte, 1, 0), 0);
    CHECK_EQ(faden_write(fd, too_large, sizeof too_large), -EMSGSIZE);

    faden_fiber *reader = spawn_on(1, read_byte, &fd);
    let_io_start();
    CHECK_EQ(connect_to(to.fd, &to), 0); /* now it hears only itself */
    CHECK_EQ(faden_write(fd, "x", 1), 1);
    CHECK_EQ(faden_join(reader), -ECONNREFUSED);
    close_link((struct link){fd, to.fd});
}

union control {
    struct cmsghdr header;
    char room[CMSG_SPACE(sizeof(int))];
};

/* Read to the end, and return how many descriptors arrived. Each must work. */
static int collect_descriptors(void *fd)
{
    static char bytes[8 * KIB];
    int count = 0;

    for (ssize_t got = 1; got > 0;) {
        union control control;
        struct iovec piece = {bytes, sizeof bytes};
        struct msghdr message = {.msg_iov = &piece,
                                 .msg_iovlen = 1,
                                 .msg_control = &control,
                                 .msg_controllen = sizeof control};
        int passed;

        got = faden_recvmsg(*(const int *)fd, &message, 0);
        if (got <= 0 || message.msg_controllen == 0)
            continue;
        memcpy(&passed, CMSG_DATA(&control.header), sizeof passed);
        CHECK_EQ(fcntl(passed, F_GETFD), FD_CLOEXEC);
        CHECK_EQ(faden_write(passed, "p", 1), 1);
        CHECK_EQ(faden_close(passed), 0);
        count++;
    }
    return count;
}

IO_TEST(a_descriptor_is_passed_once_even_with_a_long_message)
{
    struct link carrier = unix_link(SOCK_STREAM), cargo = unix_link(SOCK_STREAM);
    struct iovec piece = {calloc(1, MIB), MIB};
    union control control;
    const struct msghdr message = {.msg_iov = &piece,
                                   .msg_iovlen = 1,
                                   .msg_control = &control,
                                   .msg_controllen = sizeof control};

    memset(&control, 0, sizeof control);
    control.header.cmsg_len = CMSG_LEN(sizeof(int));
    control.header.cmsg_level = SOL_SOCKET;
    control.header.cmsg_type = SCM_RIGHTS;
    memcpy(CMSG_DATA(&control.header), &cargo.far, sizeof(int));
    shrink_send_buffer(carrier.near);

    faden_fiber *collector = spawn_on(1, collect_descriptors, &carrier.far);
    let_io_start();
    CHECK_EQ(faden_sendmsg(carrier.near, &message, 0), MIB);
    CHECK_EQ(faden_shutdown(carrier.near, SHUT_WR), 0);
    CHECK_EQ(faden_join(collector), 1);
    CHECK_EQ(read_byte(&cargo.near), 'p');
    close_link(carrier);
    close_link(cargo);
    free(piece.iov_base);
}

NET_TEST(a_send_with_a_flag_that_cannot_be_honoured_sends_nothing)
{
    struct link link = tcp_link();

    CHECK_EQ(faden_send(link.near, "z", 1, MSG_ZEROCOPY), -EOPNOTSUPP);
    CHECK_EQ(faden_send(link.near, "f", 1, MSG_FASTOPEN), -EOPNOTSUPP);
    CHECK_EQ(faden_send(link.near, "x", 1, 0), 1);
    CHECK_EQ(read_byte(&link.far), 'x');
    close_link(link);
}

NET_TEST(a_send_that_must_not_wait_does_not_wait_for_its_turn_either)
{
    struct link link = unix_link(SOCK_STREAM);
    char bytes[4096];

    shrink_send_buffer(link.near);
    faden_fiber *writer = spawn_on(0, write_until_it_fails, &link.near);
    let_io_start();
    /* There is room now, but the writer shares this worker and has not run since. */
    while (recv(link.far, bytes, sizeof bytes, MSG_DONTWAIT) > 0)
        continue;
    CHECK_EQ(faden_send(link.near, "x", 1, MSG_DONTWAIT), -EAGAIN);
    CHECK_EQ(cancel_and_join(writer), -ECANCELED);
    close_link(link);
}
