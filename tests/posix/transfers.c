/* Intercepted reads and writes give what libc's give. */
#include "posix/compare.h"

#include <sys/eventfd.h>
#include <sys/uio.h>
#include <termios.h>

enum {
    LARGE = 300000 /* more than a pipe or a small socket buffer holds */
};

SAME_AS_LIBC(each_form_of_read_waits_for_its_writer)
{
    struct link link = blocking_link();
    char text[16] = "";
    struct iovec parts[] = {{text, 2}, {NULL, 0}, {text + 2, 10}};
    struct sockaddr_in from;
    socklen_t length = sizeof from;

    meanwhile(write_hello, &link.far);
    SEE(read(link.near, text, sizeof text));
    meanwhile(write_hello, &link.far);
    SEE(readv(link.near, parts, 3));
    meanwhile(write_hello, &link.far);
    SEE(recv(link.near, text, 3, MSG_PEEK));
    SEE(recv(link.near, text, sizeof text, 0));
    meanwhile(write_hello, &link.far);
    SEE(recvfrom(link.near, text, sizeof text, 0, (struct sockaddr *)&from, &length));
    SEE(length);
    meanwhile(write_hello, &link.far);
    SEE(recvmsg(link.near, &(struct msghdr){.msg_iov = parts, .msg_iovlen = 3}, 0));
    CHECK_STR(text, "hello");
    meanwhile(shut_down, &link.far);
    SEE(read(link.near, text, sizeof text));
    SEE(fcntl(link.near, F_GETFL));
    await_peer();
    close_link(link);
}

SAME_AS_LIBC(transfers_that_cannot_wait_return_at_once)
{
    const struct link link = blocking_link();
    const int unconnected = new_socket(SOCK_STREAM);
    volatile int negative = -1;
    char text[8];
    struct iovec empty = {text, 0};

    SEE(read(link.near, text, 0));
    SEE(readv(link.near, &empty, 1));
    SEE(readv(link.near, &empty, negative));
    SEE(write(link.near, text, 0));
    SEE(recv(link.near, text, sizeof text, MSG_DONTWAIT));
    SEE(recv(link.near, text, 1, MSG_OOB));
    SEE(recv(link.near, text, 1, MSG_ERRQUEUE));
    SEE(read(unconnected, text, 1));
    SEE(read(negative, text, 1));
    SEE(send(negative, "x", 1, 0));
    REQUIRE(fcntl(link.near, F_SETFL, O_NONBLOCK) == 0);
    SEE(read(link.near, text, 1));
    close(unconnected);
    close_link(link);
}

static int write_hello_twice(void *fd)
{
    write_hello(fd);
    usleep(1000);
    return write_hello(fd);
}

static int write_hello_and_shut_down(void *fd)
{
    write_hello(fd);
    usleep(1000);
    return shut_down(fd);
}

SAME_AS_LIBC(wait_all_gathers_a_stream_until_it_is_full_or_ends)
{
    struct link link = blocking_link();
    char text[16] = "";
    struct iovec parts[] = {{text, 3}, {text + 3, 4}, {text + 7, 3}};

    meanwhile(write_hello_twice, &link.far);
    SEE(recv(link.near, text, 10, MSG_WAITALL | MSG_PEEK));
    SEE(recv(link.near, text, 10, 0));
    meanwhile(write_hello_twice, &link.far);
    memset(text, 0, sizeof text);
    SEE(recvmsg(link.near, &(struct msghdr){.msg_iov = parts, .msg_iovlen = 3}, MSG_WAITALL));
    CHECK_STR(text, "hellohello");
    meanwhile(write_hello_and_shut_down, &link.far);
    SEE(recv(link.near, text, 10, MSG_WAITALL | MSG_PEEK));
    SEE(recv(link.near, text, 10, MSG_WAITALL));
    await_peer();
    close_link(link);
}

static int write_hello_and_reset(void *fd)
{
    write_hello(fd);
    usleep(1000);
    close_with_reset(*(int *)fd);
    return 0;
}

SAME_AS_LIBC(a_reset_after_some_bytes_is_left_for_the_next_call)
{
    struct link link = blocking_link();
    char text[16];

    meanwhile(write_hello_and_reset, &link.far);
    SEE(recv(link.near, text, sizeof text, MSG_WAITALL));
    SEE(recv(link.near, text, sizeof text, 0));
    SEE(send(link.near, "x", 1, MSG_NOSIGNAL));
    await_peer();
    close(link.near);
}

SAME_AS_LIBC(large_writes_go_out_whole_and_in_order)
{
    unsigned char *bytes = new_pattern(3 * LARGE);
    const struct iovec parts[] = {{bytes + LARGE, 7}, {NULL, 0}, {bytes + LARGE + 7, LARGE - 7}};
    struct link links[] = {blocking_link(), unix_link(SOCK_STREAM), {0}};
    int ends[2];
    REQUIRE(pipe(ends) == 0);
    links[2] = (struct link){ends[1], ends[0]};
    shrink_send_buffer(links[0].near);

    for (struct link *link = links; link < links + 3; link++) {
        meanwhile(read_to_the_end, &link->far);
        SEE(write(link->near, bytes, LARGE));
        SEE(writev(link->near, parts, 3));
        SEE(send(link->near, bytes + 2 * LARGE, LARGE, 0));
        close(link->near);
        SEE(await_peer());
        close(link->far);
    }
    free(bytes);
}

static void set_timeout(int fd, int option)
{
    const struct timeval limit = {.tv_usec = 2000};
    REQUIRE(setsockopt(fd, SOL_SOCKET, option, &limit, sizeof limit) == 0);
}

SAME_AS_LIBC(a_socket_timeout_ends_the_call_and_keeps_the_connection)
{
    struct link link = blocking_link(), full = unix_link(SOCK_STREAM);
    unsigned char *bytes = new_pattern(LARGE);
    char text[16];

    set_timeout(link.near, SO_RCVTIMEO);
    SEE(read(link.near, text, sizeof text));
    SEE(write_hello(&link.far));
    SEE(poll(&(struct pollfd){.fd = link.near, .events = POLLIN}, 1, -1));
    SEE(recv(link.near, text, sizeof text, MSG_WAITALL));

    set_timeout(full.near, SO_SNDTIMEO);
    shrink_send_buffer(full.near);
    SEE(write(full.near, bytes, LARGE));
    SEE(write(full.near, bytes, LARGE));
    free(bytes);
    close_link(link);
    close_link(full);
}

static int send_datagram(void *to)
{
    const int fd = new_socket(SOCK_DGRAM);
    const ssize_t sent = sendto(fd, "hello", 5, 0, to, sizeof(struct sockaddr_in));
    close(fd);
    return (int)sent;
}

static int stop_reading(void *fd)
{
    return shutdown(*(int *)fd, SHUT_RD);
}

SAME_AS_LIBC(a_datagram_comes_with_its_sender_and_its_flags)
{
    struct port port = bound_port(SOCK_DGRAM);
    struct sockaddr_storage from;
    char text[16];
    struct msghdr message = {.msg_name = &from,
                             .msg_namelen = sizeof from,
                             .msg_iov = &(struct iovec){text, 3},
                             .msg_iovlen = 1};

    meanwhile(send_datagram, &port.address);
    SEE(recvmsg(port.fd, &message, 0));
    SEE(message.msg_flags);
    SEE(message.msg_namelen);
    SEE(from.ss_family);
    meanwhile(send_datagram, &port.address);
    SEE(recv(port.fd, text, sizeof text, MSG_WAITALL));
    SEE(await_peer());
    SEE(write(port.fd, "x", 1));
    meanwhile(stop_reading, &port.fd);
    SEE(recv(port.fd, text, sizeof text, 0));
    await_peer();
    close(port.fd);
}

union rights {
    struct cmsghdr header;
    char room[CMSG_SPACE(sizeof(int))];
};

static int pass_a_descriptor(void *fd)
{
    union rights rights = {0};
    rights.header = (struct cmsghdr){
        .cmsg_len = CMSG_LEN(sizeof(int)), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS};
    memcpy(CMSG_DATA(&rights.header), fd, sizeof(int));
    const struct msghdr message = {.msg_iov = &(struct iovec){"x", 1},
                                   .msg_iovlen = 1,
                                   .msg_control = &rights,
                                   .msg_controllen = sizeof rights};
    return (int)sendmsg(*(int *)fd, &message, 0);
}

SAME_AS_LIBC(a_passed_descriptor_arrives_with_its_flags_and_ends_a_wait_for_all)
{
    struct link link = unix_link(SOCK_STREAM);
    union rights rights;
    char text[16];
    struct msghdr message = {.msg_iov = &(struct iovec){text, sizeof text},
                             .msg_iovlen = 1,
                             .msg_control = &rights,
                             .msg_controllen = sizeof rights};
    int passed;

    meanwhile(pass_a_descriptor, &link.far);
    SEE(recvmsg(link.near, &message, MSG_WAITALL));
    SEE(message.msg_controllen);
    memcpy(&passed, CMSG_DATA(&rights.header), sizeof passed);
    SEE(fcntl(passed, F_GETFD));
    await_peer();
    close(passed);
    close_link(link);
}

static int count_up(void *fd)
{
    return (int)write(*(int *)fd, &(uint64_t){7}, sizeof(uint64_t));
}

SAME_AS_LIBC(pipes_and_event_counters_wait_and_files_do_not)
{
    int ends[2], counter = eventfd(0, 0);
    FILE *file = tmpfile();
    char text[16];
    REQUIRE(pipe(ends) == 0 && counter >= 0 && file);

    meanwhile(write_hello, &ends[1]);
    SEE(read(ends[0], text, sizeof text));
    SEE(read(ends[1], text, 1));
    SEE(write(ends[0], text, 1));
    SEE(recv(ends[0], text, 1, 0));
    meanwhile(count_up, &counter);
    SEE(read(counter, text, sizeof text));
    await_peer();
    close(ends[1]);
    SEE(read(ends[0], text, 1));
    SEE(write(fileno(file), "hello", 5));
    SEE(lseek(fileno(file), 1, SEEK_SET));
    SEE(read(fileno(file), text, sizeof text));
    close(ends[0]);
    close(counter);
    fclose(file);
}

static int type_a_line(void *fd)
{
    return (int)write(*(int *)fd, "hi\n", 3);
}

SAME_AS_LIBC(a_terminal_waits_for_a_line_unless_it_is_set_not_to)
{
    int keyboard = posix_openpt(O_RDWR | O_NOCTTY);
    if (keyboard < 0)
        return; /* there are no pseudo-terminals */
    REQUIRE(unlockpt(keyboard) == 0);
    const int terminal = open(ptsname(keyboard), O_RDWR | O_NOCTTY);
    struct termios mode;
    char text[16];
    REQUIRE(terminal >= 0 && tcgetattr(terminal, &mode) == 0);

    meanwhile(type_a_line, &keyboard);
    SEE(read(terminal, text, sizeof text));
    mode.c_lflag &= ~(tcflag_t)ICANON;
    mode.c_cc[VMIN] = mode.c_cc[VTIME] = 0;
    REQUIRE(tcsetattr(terminal, TCSANOW, &mode) == 0);
    SEE(read(terminal, text, sizeof text));
    await_peer();
    close(terminal);
    close(keyboard);
}

IO_TEST(a_write_to_a_closed_socket_raises_no_signal)
{
    const struct link link = unix_link(SOCK_STREAM);
    void (*before)(int) = signal(SIGPIPE, SIG_DFL);
    FADEN_INTERCEPT();
    close(link.far);
    CHECK(write(link.near, "x", 1) == -1 && errno == EPIPE);
    CHECK(send(link.near, "x", 1, 0) == -1 && errno == EPIPE);
    signal(SIGPIPE, before);
    close(link.near);
}

/* Nobody reads the port, so the kernel drops what does not fit and a send never waits. */
static int write_for_ever(void *fd)
{
    FADEN_INTERCEPT();
    while (faden_status() == 0)
        CHECK_EQ(write(*(int *)fd, "x", 1), 1);
    return 0;
}

IO_TEST(a_writer_whose_peer_is_always_ready_lets_others_run)
{
    const struct port port = bound_port(SOCK_DGRAM);
    int fd = new_socket(SOCK_DGRAM);
    REQUIRE(connect(fd, (const struct sockaddr *)&port.address, sizeof port.address) == 0);
    faden_fiber *writer = spawn(write_for_ever, &fd);
    CHECK_EQ(faden_sleep(FADEN_MS), 0);
    CHECK_EQ(cancel_and_join(writer), 0);
    close_link((struct link){fd, port.fd});
}

static struct link prompt;

static void make_calls_that_cannot_block(void)
{
    char byte;
    for (int i = 0; i < 100; i++) {
        CHECK_EQ(write(prompt.near, "x", 1), 1);
        CHECK_EQ(poll(&(struct pollfd){.fd = prompt.far, .events = POLLIN}, 1, 0), 1);
        CHECK_EQ(read(prompt.far, &byte, 1), 1);
        CHECK_EQ(read(prompt.far, &byte, 1), -1);
    }
}

static void use_a_file_and_a_device(void)
{
    FILE *file = tmpfile();
    const int zeros = open("/dev/zero", O_RDONLY);
    REQUIRE(file && zeros >= 0);
    for (int i = 0; i < 100; i++) {
        CHECK_EQ(write(fileno(file), "x", 1), 1);
        CHECK_EQ(read(zeros, &(char){0}, 1), 1);
    }
    CHECK(fclose(file) == 0 && close(zeros) == 0);
}

/* An allocator or a logger may make such calls where no other fiber must get in. */
FIBER_TEST(files_never_let_another_fiber_run)
{
    faden_fiber *other = spawn(yield_until_cancelled, NULL);
    FADEN_INTERCEPT();
    CHECK(!parks(use_a_file_and_a_device));
    cancel_and_join(other);
}

IO_TEST(calls_that_cannot_block_never_park)
{
    prompt = unix_link(SOCK_STREAM | SOCK_NONBLOCK);
    FADEN_INTERCEPT();
    CHECK(!parks(make_calls_that_cannot_block));
    close_link(prompt);
}
