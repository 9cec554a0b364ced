#include "net/support.h"

#include <fcntl.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <unistd.h>

/* Last, since it redefines what the system's headers declare. */
#include "io/either-network.h"

static bool has_no_delay(int fd)
{
    int value = 0;
    socklen_t size = sizeof value;
    return getsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &value, &size) == 0 && value;
}

/* Dial address, and check that the listener sees a peer that starts with prefix. */
static void check_reaches(const char *address, int listener, const char *prefix)
{
    int client = faden_dial(address);
    REQUIRE(client >= 0);
    int server = faden_accept(listener, NULL, NULL);
    char local[FADEN_ADDRESS_SIZE];
    char peer[FADEN_ADDRESS_SIZE];
    CHECK_EQ(faden_local_address(client, local, sizeof local), 0);
    CHECK_EQ(faden_peer_address(server, peer, sizeof peer), 0);
    CHECK_STR(peer, local);
    CHECK(strncmp(peer, prefix, strlen(prefix)) == 0);
    faden_close(client);
    faden_close(server);
}

TEST(listening_works_outside_a_fiber_and_a_port_in_use_is_an_error)
{
    struct listener listener = listen_on("localhost:0");
    CHECK_CONTAINS(listener.address, "127.0.0.1:");
    CHECK_EQ(fcntl(listener.fd, F_GETFD), FD_CLOEXEC);
    CHECK_EQ(faden_listen(listener.address), -EADDRINUSE);
    CHECK_EQ(faden_listen(with_host("localhost", &listener)), -EADDRINUSE);
    CHECK_EQ(faden_listen("8080"), -FADEN_EADDR_NO_PORT);
    CHECK_EQ(faden_listen("[fe80::1%no-such-link]:0"), -ENODEV);
    CHECK_EQ(faden_dial(listener.address), -EPERM);
    char peer[FADEN_ADDRESS_SIZE];
    CHECK_EQ(faden_peer_address(listener.fd, peer, sizeof peer), -ENOTCONN);
    CHECK_EQ(faden_close(listener.fd), 0);
}

IO_TEST(both_ends_of_a_connection_send_without_delay)
{
    int fds[2];
    connect_pair(fds);
    for (int i = 0; i < 2; i++) {
        CHECK(has_no_delay(fds[i]));
        CHECK_EQ(fcntl(fds[i], F_GETFD), FD_CLOEXEC);
        faden_close(fds[i]);
    }
}

NET_TEST(a_listener_without_a_host_takes_both_families)
{
    if (!has_ipv6())
        SKIP("no IPv6 on loopback");
    struct listener listener = listen_on(":0");
    check_reaches(with_host("127.0.0.1", &listener), listener.fd, "127.0.0.1:");
    check_reaches(with_host("[::1]", &listener), listener.fd, "[::1]:");
    check_reaches(with_host("", &listener), listener.fd, "127.0.0.1:");
    faden_close(listener.fd);
}

IO_TEST(a_unix_socket_file_is_replaced_only_when_it_is_stale)
{
    char folder[] = "/tmp/faden-XXXXXX";
    REQUIRE(mkdtemp(folder) != NULL);
    char address[64];
    snprintf(address, sizeof address, "unix:%s/socket", folder);
    const char *path = address + strlen("unix:");

    for (int round = 0; round < 2; round++) {
        struct listener listener = listen_on(address);
        CHECK_STR(listener.address, address);
        CHECK_EQ(faden_listen(address), -EADDRINUSE);
        CHECK_EQ(poll(&(struct pollfd){.fd = listener.fd, .events = POLLIN}, 1, 0), 0);
        check_reaches(address, listener.fd, "unix:");
        faden_close(listener.fd);
        CHECK_EQ(faden_dial(address), -ECONNREFUSED);
    }
    CHECK_EQ(unlink(path), 0);
    CHECK_EQ(faden_dial(address), -ENOENT);

    close(creat(path, 0600));
    CHECK_EQ(faden_listen(address), -EADDRINUSE);
    CHECK_EQ(unlink(path), 0);
    rmdir(folder);
}

NET_TEST(an_abstract_unix_socket_needs_no_file)
{
    char address[64];
    snprintf(address, sizeof address, "unix:@faden-test-%d", (int)getpid());
    struct listener listener = listen_on(address);
    CHECK_STR(listener.address, address);
    CHECK_EQ(faden_listen(address), -EADDRINUSE);
    check_reaches(address, listener.fd, "unix:");
    faden_close(listener.fd);
}

NET_TEST(datagrams_go_both_ways_and_name_their_sender)
{
    struct listener server = listen_on("udp:localhost:0");
    CHECK_EQ(faden_listen(with_host("udp:127.0.0.1", &server)), -EADDRINUSE);
    int client = faden_dial(with_host("udp:localhost", &server));
    CHECK_EQ(faden_write(client, "ping", 4), 4);

    char text[8] = "";
    struct sockaddr_storage sender;
    struct iovec part = {text, sizeof text};
    struct msghdr message = {&sender, sizeof sender, .msg_iov = &part, .msg_iovlen = 1};
    CHECK_EQ(faden_recvmsg(server.fd, &message, 0), 4);
    char from[FADEN_ADDRESS_SIZE];
    char expected[FADEN_ADDRESS_SIZE];
    CHECK_EQ(faden_format_address(message.msg_name, message.msg_namelen, from, sizeof from), 0);
    CHECK_EQ(faden_local_address(client, expected, sizeof expected), 0);
    CHECK_STR(from, expected);

    part = (struct iovec){strcpy(text, "pong!"), 5};
    CHECK_EQ(faden_sendmsg(server.fd, &message, 0), 5);
    CHECK_EQ(faden_read(client, text, sizeof text), 5);
    faden_close(client);
    faden_close(server.fd);
}

static int accept_from_the_manager(void *queued_client)
{
    CHECK_EQ(faden_listen("systemd:we"), -FADEN_EADDR_ACTIVATION);
    CHECK_EQ(faden_listen("systemd:web"), 4);
    CHECK_EQ(faden_listen("systemd:web"), -FADEN_EADDR_ACTIVATION);
    CHECK_EQ(faden_listen("systemd:"), 3);
    CHECK_EQ(faden_listen("systemd:"), -FADEN_EADDR_ACTIVATION);
    CHECK_EQ(fcntl(4, F_GETFD), FD_CLOEXEC);

    int fd = faden_accept(4, NULL, NULL);
    char byte;
    CHECK(has_no_delay(fd));
    CHECK_EQ(faden_write(*(int *)queued_client, "x", 1), 1);
    CHECK_EQ(faden_read(fd, &byte, 1), 1);
    return faden_close(fd);
}

static void start_as_a_service(void)
{
    struct sockaddr_in address = {AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    socklen_t size = sizeof address;
    for (int fd = 3; fd <= 4; fd++) {
        address.sin_port = 0;
        REQUIRE(dup2(socket(AF_INET, SOCK_STREAM, 0), fd) == fd);
        REQUIRE(bind(fd, (struct sockaddr *)&address, size) == 0 && listen(fd, 1) == 0);
        REQUIRE(getsockname(fd, (struct sockaddr *)&address, &size) == 0);
    }
    int client = socket(AF_INET, SOCK_STREAM, 0);
    REQUIRE(connect(client, (struct sockaddr *)&address, size) == 0);

    char pid[16];
    unsetenv("LISTEN_PID");
    unsetenv("LISTEN_FDNAMES");
    setenv("LISTEN_FDS", "2", 1);
    CHECK_EQ(faden_listen("systemd:"), -FADEN_EADDR_ACTIVATION);
    snprintf(pid, sizeof pid, "%d", (int)getppid());
    setenv("LISTEN_PID", pid, 1);
    CHECK_EQ(faden_listen("systemd:"), -FADEN_EADDR_ACTIVATION);
    snprintf(pid, sizeof pid, "%d", (int)getpid());
    setenv("LISTEN_PID", pid, 1);
    CHECK_EQ(faden_listen("systemd:web"), -FADEN_EADDR_ACTIVATION);
    setenv("LISTEN_FDNAMES", "admin:web", 1);
    CHECK_EQ(faden_run(NULL, accept_from_the_manager, &client), 0);
}

TEST(activated_sockets_are_taken_once_each_by_the_process_they_are_meant_for)
{
    char output[1024];
    CHECK_EQ(test_in_child(start_as_a_service, output, sizeof output), 0);
    CHECK_STR(output, "");
}

static int option_of(int fd, int level, int option)
{
    int value = -1;
    CHECK_EQ(faden_getsockopt(fd, level, option, &value, &(socklen_t){sizeof value}), 0);
    return value;
}

NET_TEST(only_sockets_that_all_ask_for_it_share_a_port)
{
    const faden_listen_options sharing = {.reuse_port = true};
    char address[FADEN_ADDRESS_SIZE];
    int first = faden_listen_with("127.0.0.1:0", &sharing);
    REQUIRE(faden_local_address(first, address, sizeof address) == 0);
    CHECK_EQ(faden_listen_with(address, NULL), -EADDRINUSE);
    CHECK_EQ(faden_close(faden_listen_with(address, &sharing)), 0);
    CHECK_EQ(faden_close(faden_listen_with("unix:@faden-reuse-port", &sharing)), 0);
    faden_close(first);
}

NET_TEST(a_full_backlog_keeps_the_next_client_waiting)
{
    char address[FADEN_ADDRESS_SIZE];
    int listener = faden_listen_with("127.0.0.1:0", &(faden_listen_options){.backlog = 1});
    REQUIRE(faden_local_address(listener, address, sizeof address) == 0);
    int first = faden_dial(address), second = faden_dial(address); /* Linux allows one more */
    {
        FADEN_TIMEOUT(30 * FADEN_MS);
        CHECK_EQ(faden_dial(address), -ETIMEDOUT);
    }
    CHECK(faden_close(first) == 0 && faden_close(second) == 0);
    faden_close(listener);
}

NET_TEST(both_ends_can_probe_a_silent_peer)
{
    char address[FADEN_ADDRESS_SIZE];
    int listener =
        faden_listen_with("127.0.0.1:0", &(faden_listen_options){.keep_alive = 29500 * FADEN_MS});
    REQUIRE(faden_local_address(listener, address, sizeof address) == 0);
    int client = faden_dial_with(address, &(faden_dial_options){.keep_alive = FADEN_FOREVER});
    int server = faden_accept(listener, NULL, NULL), plain = faden_dial(address);

    CHECK(option_of(server, SOL_SOCKET, SO_KEEPALIVE));
    CHECK_EQ(option_of(server, IPPROTO_TCP, TCP_KEEPIDLE), 30);
    CHECK_EQ(option_of(server, IPPROTO_TCP, TCP_KEEPINTVL) *
                 option_of(server, IPPROTO_TCP, TCP_KEEPCNT),
             30);
    CHECK(option_of(client, SOL_SOCKET, SO_KEEPALIVE));
    CHECK(!option_of(plain, SOL_SOCKET, SO_KEEPALIVE));
    faden_close(plain);
    faden_close(client);
    faden_close(server);
    faden_close(listener);
}

NET_TEST(a_dial_comes_from_its_source_or_fails)
{
    char peer[FADEN_ADDRESS_SIZE];
    struct listener listener = listen_on("127.0.0.1:0");
    faden_dial_options options = {.source = "127.0.0.9:0"};
    int client = faden_dial_with(with_host("", &listener), &options);
    int server = faden_accept(listener.fd, NULL, NULL);
    CHECK_EQ(faden_peer_address(server, peer, sizeof peer), 0);
    CHECK_CONTAINS(peer, "127.0.0.9:");

    options.source = "[::1]:0";
    CHECK_EQ(faden_dial_with(listener.address, &options), -EAFNOSUPPORT);
    options.source = listener.address;
    CHECK_EQ(faden_dial_with(listener.address, &options), -EADDRINUSE);
    options.source = "127.0.0.9";
    CHECK_EQ(faden_dial_with(listener.address, &options), faden_check_address(options.source));
    faden_close(client);
    faden_close(server);
    faden_close(listener.fd);
}

FIBER_TEST(options_out_of_range_are_refused)
{
    CHECK_EQ(faden_listen_with("127.0.0.1:0", &(faden_listen_options){.backlog = -1}), -EINVAL);
    CHECK_EQ(faden_listen_with("127.0.0.1:0", &(faden_listen_options){.faden__reserved[7] = 1}),
             -EINVAL);
    CHECK_EQ(faden_dial_with("127.0.0.1:0", &(faden_dial_options){.keep_alive = -1}), -EINVAL);
    CHECK_EQ(faden_dial_with("127.0.0.1:0", &(faden_dial_options){.faden__reserved[7] = 1}),
             -EINVAL);
}
