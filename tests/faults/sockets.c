/* Sockets, listening, dialling and serving. */
#include "faults/steps.h"

#include <stdio.h>
#include <string.h>
#include <sys/un.h>

enum {
    GREETING_SIZE = 1000,
    READERS = 6 /* more than a ring of two holds */
};

FAULT_TEST(a_socket_carries_every_byte_or_reports, .calls = "socket, connect, accept, recv, send")
{
    OWNED_FD(client);
    OWNED_FD(server);
    TRY(connect_pair(&client, &server));
    return together(expect_pattern, &client, send_pattern, &server);
}

static int send_in_vectors(void *arg)
{
    const int fd = *(int *)arg;
    const struct iovec halves[] = {{pattern, 1000}, {pattern + 1000, sizeof pattern - 2000}};
    TRY(faden_poll(fd, POLLOUT));
    TRY(faden_writev(fd, halves, 2));
    for (int left = 1000; left > 0;)
        left -= TRY(faden_write_some(fd, pattern + sizeof pattern - left, (size_t)left));
    return TRY(faden_shutdown(fd, SHUT_WR));
}

/* A count that is short of all is no error, and the next call goes on from there. */
static int receive_in_vectors(void *arg)
{
    static char bytes[PATTERN_SIZE];
    const int fd = *(int *)arg;
    const struct iovec first[] = {{bytes, 10}, {bytes + 10, 90}};

    size_t done = (size_t)TRY(faden_readv(fd, first, 2));
    for (int size = 1; size > 0 && done < sizeof bytes; done += (size_t)size)
        size = TRY(faden_recv(fd, bytes + done, sizeof bytes - done, MSG_WAITALL));
    CHECK(memcmp(bytes, pattern, done) == 0);
    return TRY(done == sizeof bytes ? 0 : -FADEN_ETRUNCATED);
}

FAULT_TEST(vectors_cross_foreign_sockets_in_order, .calls = "sendmsg, recvmsg, shutdown",
           .on_old_kernel = true)
{
    int ends[2];
    REQUIRE(socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0);
    return across(ends, receive_in_vectors, send_in_vectors);
}

static int read_after_polling_many(void *arg)
{
    struct pollfd fds[6];
    for (size_t i = 0; i < 6; i++)
        fds[i] = (struct pollfd){.fd = *(int *)arg, .events = POLLIN};
    CHECK_EQ(TRY(faden_poll_many(fds, 6)), 6);
    return expect_pattern(arg);
}

static int send_after_a_select(void *arg)
{
    faden_case cases[] = {faden_case_poll(*(int *)arg, POLLIN), faden_case_timer(2 * FADEN_MS)};
    const int chosen = TRY(faden_select(cases, 2));
    TRY(cases[chosen].result);
    return send_pattern(arg);
}

FAULT_TEST(a_wait_for_several_descriptors_ends_or_reports, .calls = "poll")
{
    int ends[2];
    REQUIRE(socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0);
    return across(ends, read_after_polling_many, send_after_a_select);
}

FAULT_TEST(a_datagram_arrives_whole, .calls = "bind, getsockname, getpeername, send")
{
    char address[FADEN_ADDRESS_SIZE + 4] = "udp:", peer[FADEN_ADDRESS_SIZE], bytes[GREETING_SIZE];
    OWNED_FD(receiver);
    OWNED_FD(sender);

    receiver = TRY(faden_listen("udp:127.0.0.1:0"));
    TRY(faden_local_address(receiver, address + 4, FADEN_ADDRESS_SIZE));
    sender = TRY(faden_dial(address));
    TRY(faden_peer_address(sender, peer, sizeof peer));
    CHECK_STR(peer, address + 4);
    TRY(faden_send(sender, pattern, sizeof bytes, 0));
    CHECK_EQ(TRY(faden_recv(receiver, bytes, sizeof bytes, 0)), sizeof bytes);
    CHECK(memcmp(bytes, pattern, sizeof bytes) == 0);
    return 0;
}

static int read_in_vain(void *fd)
{
    char byte;
    ssize_t result = at_least(1, faden_read(*(const int *)fd, &byte, 1));
    CHECK(result < 0);
    return result == -ECANCELED || result == -EBADF ? 0 : TRY(result);
}

FAULT_TEST(waits_on_a_tiny_ring_end_by_deadline_cancel_and_close, .calls = "close",
           .config.ring_entries = 2)
{
    OWNED_FD(client);
    OWNED_FD(server);
    TRY(connect_pair(&client, &server));
    {
        FADEN_GROUP(cancelled);
        for (int i = 0; i < READERS; i++)
            TRY(faden_group_spawn(&cancelled, NULL, read_in_vain, &server));
        FADEN_TIMEOUT(200 * FADEN_US);
        int result = faden_poll(client, POLLIN);
        NOTE(result == -ETIMEDOUT ? 0 : result < 0 ? result : -ECONNRESET);
    }
    int number = server;
    FADEN_GROUP(evicted);
    TRY(faden_group_spawn(&evicted, NULL, read_in_vain, &number));
    TRY(faden_yield());
    release_fd(&server);
    return TRY(faden_group_wait(&evicted));
}

static int greet(int fd, void *unused)
{
    (void)unused;
    return TRY(faden_write(fd, pattern, GREETING_SIZE));
}

static int serve_greetings(void *listener)
{
    const faden_serve_options options = {.max_connections = 4};
    return faden_serve(take_fd(listener), &options, greet, NULL);
}

static int fetch_greeting(void *address)
{
    char bytes[GREETING_SIZE + 1];
    size_t done = 0;
    OWNED_FD(fd);

    fd = TRY(faden_dial(address));
    for (int size = 1; size > 0; done += (size_t)size)
        size = TRY(faden_read(fd, bytes + done, sizeof bytes - done));
    CHECK(memcmp(bytes, pattern, done) == 0);
    return TRY(done == GREETING_SIZE ? 0 : -FADEN_ETRUNCATED);
}

FAULT_TEST(a_server_that_is_dialled_by_name_outlasts_a_shortage,
           .calls = "getaddrinfo, listen, setsockopt, accept, malloc")
{
    char address[FADEN_ADDRESS_SIZE], name[FADEN_ADDRESS_SIZE];
    OWNED_FD(listener);

    listener = TRY(faden_listen("mock.test:0"));
    TRY(faden_local_address(listener, address, sizeof address));
    (void)snprintf(name, sizeof name, "mock.test%s", strchr(address, ':'));
    return against(serve_greetings, &listener, fetch_greeting, name);
}

static int greet_after_input(int fd, int reason, void *unused)
{
    return reason ? 0 : greet(fd, unused);
}

static int hand_back(int fd, void *unused)
{
    return faden_serve_hand_back(greet_after_input, unused) ? greet(fd, unused) : 0;
}

static int serve_by_handing_back(void *listener)
{
    return faden_serve(take_fd(listener), NULL, hand_back, NULL);
}

static int end_input_and_be_greeted(void *unused)
{
    char bytes[GREETING_SIZE];
    OWNED_FD(fd);
    (void)unused;
    fd = TRY(faden_dial(own_address()));
    TRY(faden_shutdown(fd, SHUT_WR));
    for (int left = GREETING_SIZE; left > 0;)
        left -= TRY(at_least(1, faden_read(fd, bytes, (size_t)left)));
    return 0;
}

FAULT_TEST(a_connection_that_is_handed_back_outlasts_a_shortage,
           .calls = "accept, epoll_create, epoll_ctl")
{
    OWNED_FD(listener);
    listener = TRY(faden_listen(own_address()));
    return against(serve_by_handing_back, &listener, end_input_and_be_greeted, NULL);
}

/* The address is in use for as long as it cannot be shown to be stale. */
FAULT_TEST(a_stale_socket_file_is_replaced_or_stays, .calls = "lstat, unlink", .hides_cause = true)
{
    OWNED_FD(fd);
    (void)remove("socket");
    fd = TRY(faden_listen("unix:socket"));
    release_fd(&fd);
    fd = TRY(faden_listen("unix:socket"));
    return 0;
}
