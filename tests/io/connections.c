/* Accepting and connecting. */
#include "io/sockets.h"

#include <linux/io_uring.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/un.h>

IO_TEST(accept_names_the_peer_and_prepares_the_socket)
{
    const struct port server = listening_port(), client = bound_port(SOCK_STREAM);
    struct sockaddr_storage peer;
    socklen_t size = sizeof peer;
    int no_delay = 0;

    CHECK_EQ(connect_to(client.fd, &server), 0);
    const int fd = faden_accept(server.fd, (struct sockaddr *)&peer, &size);
    CHECK_EQ(size, sizeof client.address);
    CHECK(memcmp(&peer, &client.address, sizeof client.address) == 0);
    CHECK_EQ(fcntl(fd, F_GETFD), FD_CLOEXEC);
    CHECK(fcntl(fd, F_GETFL) & fcntl(server.fd, F_GETFL) & fcntl(client.fd, F_GETFL) & O_NONBLOCK);
    size = sizeof no_delay;
    CHECK(getsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &no_delay, &size) == 0 && no_delay);
    close_link((struct link){fd, client.fd});
    CHECK_EQ(faden_close(server.fd), 0);
}

struct lobby {
    struct port port;
    faden_chan *accepted;
};

static int keep_accepting(void *arg)
{
    struct lobby *lobby = arg;
    int fd;

    while ((fd = accept_one(&lobby->port.fd)) >= 0)
        CHECK_EQ(faden_chan_try_send(lobby->accepted, &fd), 0);
    return fd;
}

NET_TEST(acceptors_on_several_workers_share_a_listener_and_none_blocks)
{
    struct lobby lobby = {listening_port(), int_channel(1)};
    faden_group acceptors = {0};

    for (int turn = 0; turn < 4; turn++)
        spawn_in(&acceptors, turn, keep_accepting, &lobby);
    for (int i = 0; i < 50; i++) {
        const int client = plain_client(&lobby.port);
        close_link((struct link){receive_int(lobby.accepted), client});
    }
    faden_group_cancel(&acceptors);
    CHECK_EQ(faden_group_wait(&acceptors), -ECANCELED);
    CHECK_EQ(faden_close(lobby.port.fd), 0);
    faden_chan_free(lobby.accepted);
}

NET_TEST(accept_and_connect_report_the_kernels_errors)
{
    struct port deaf = bound_port(SOCK_STREAM);
    const int fd = new_socket(SOCK_STREAM);

    CHECK_EQ(accept_one(&deaf.fd), -EINVAL);
    CHECK_EQ(connect_to(fd, &deaf), -ECONNREFUSED);
    CHECK_EQ(faden_shutdown(deaf.fd, SHUT_RDWR), -ENOTCONN);
    close_link((struct link){fd, deaf.fd});
}

IO_TEST(running_out_of_descriptors_loses_no_connection)
{
    struct port port = listening_port();
    int client = plain_client(&port);
    struct rlimit usual;

    REQUIRE(getrlimit(RLIMIT_NOFILE, &usual) == 0);
    REQUIRE(setrlimit(RLIMIT_NOFILE, &(struct rlimit){3, usual.rlim_max}) == 0);
    const int result = accept_one(&port.fd);
    REQUIRE(setrlimit(RLIMIT_NOFILE, &usual) == 0);
    CHECK_EQ(result, -EMFILE);

    const int fd = accept_one(&port.fd);
    CHECK_EQ(faden_write(fd, "x", 1), 1);
    CHECK_EQ(read_byte(&client), 'x');
    close_link((struct link){fd, client});
    CHECK_EQ(faden_close(port.fd), 0);
}

struct call {
    int fd;
    struct sockaddr_storage address;
    socklen_t size;
};

static int make_call(void *arg)
{
    const struct call *call = arg;
    return faden_connect(call->fd, (const struct sockaddr *)&call->address, call->size);
}

/* A listener whose backlog the connection in far fills, and a socket that is ready to call it. */
static struct link full_listener(int family, struct call *call)
{
    const struct sockaddr unnamed = {.sa_family = AF_UNIX};
    const int listener =
        family == AF_INET ? bound_port(SOCK_STREAM).fd : socket(family, SOCK_STREAM, 0);

    if (family == AF_UNIX)
        REQUIRE(bind(listener, &unnamed, sizeof unnamed.sa_family) == 0);
    *call = (struct call){.fd = socket(family, SOCK_STREAM, 0), .size = sizeof call->address};
    REQUIRE(listen(listener, 0) == 0);
    REQUIRE(getsockname(listener, (struct sockaddr *)&call->address, &call->size) == 0);
    REQUIRE(make_call(call) == 0 && faden_poll(listener, POLLIN) == POLLIN);

    const struct link link = {listener, call->fd};
    call->fd = socket(family, SOCK_STREAM, 0);
    return link;
}

NET_TEST(a_connect_that_hangs_can_time_out_or_be_closed)
{
    for (int variant = 0; variant < 4; variant++) {
        struct call call;
        const struct link full = full_listener(variant % 2 ? AF_UNIX : AF_INET, &call);

        if (variant < 2) {
            FADEN_TIMEOUT(10 * FADEN_MS);
            CHECK_EQ(make_call(&call), -ETIMEDOUT);
            CHECK_EQ(faden_close(call.fd), 0);
        } else {
            faden_fiber *caller = spawn_on(1, make_call, &call);
            let_io_start();
            CHECK_EQ(faden_close(call.fd), 0);
            CHECK_EQ(faden_join(caller), -EBADF);
        }
        close_link(full);
    }
}

NET_TEST(a_unix_connect_waits_for_room_in_the_backlog)
{
    struct call call;
    struct link full = full_listener(AF_UNIX, &call);
    faden_fiber *caller = spawn_on(1, make_call, &call);

    let_io_start();
    CHECK_EQ(faden_close(accept_one(&full.near)), 0);
    CHECK_EQ(faden_join(caller), 0);
    CHECK_EQ(faden_write(call.fd, "x", 1), 1);

    int fd = accept_one(&full.near);
    CHECK_EQ(read_byte(&fd), 'x');
    close_link((struct link){fd, call.fd});
    close_link(full);
}

static int end_with_an_accept_pending(void *fd)
{
    faden_detach(spawn_on(1, accept_one, fd));
    let_others_park();
    return faden_sleep(50 * FADEN_US);
}

TEST(a_server_can_restart_at_once_after_ending_with_an_accept_pending)
{
    struct port port = listening_port();

    for (int round = 0; round < scaled(200); round++) {
        const faden_config config = {
            .workers = 1 + round % 2,
            .backend = round % 8 < 6 ? FADEN_BACKEND_AUTO : FADEN_BACKEND_EPOLL,
        };

        CHECK_EQ(faden_run(&config, end_with_an_accept_pending, &port.fd), 0);
        CHECK_EQ(faden_close(port.fd), 0);
        port.fd = new_socket(SOCK_STREAM);
        set_option(port.fd, SOL_SOCKET, SO_REUSEADDR, 1);
        CHECK_EQ(bind(port.fd, (struct sockaddr *)&port.address, sizeof port.address), 0);
        CHECK_EQ(listen(port.fd, 1), 0);
    }
    CHECK_EQ(faden_close(port.fd), 0);
}

static bool ring_can_opt_out_of_iowait(void)
{
    const unsigned feature_no_iowait = 1U << 17;
    struct io_uring_params parameters = {0};
    const int ring = (int)syscall(SYS_io_uring_setup, 1, &parameters);

    return ring >= 0 && close(ring) == 0 && (parameters.features & feature_no_iowait);
}

/* The kernel gives one figure for the whole machine, so look for a quiet moment. */
static int idle_with_accepts_pending(void *fd)
{
    const size_t workers = (size_t)faden_worker_count();
    size_t in_iowait = workers;
    FADEN_GROUP(acceptors);

    for (int turn = 0; turn < faden_worker_count(); turn++)
        spawn_in(&acceptors, turn, accept_one, fd);
    let_io_start();
    FADEN_TIMEOUT(PATIENCE);
    while (in_iowait >= workers / 2 && faden_sleep(50 * FADEN_MS) == 0)
        in_iowait = proc_figure("/proc/stat", "procs_blocked");
    CHECK(in_iowait < workers / 2);
    return 0;
}

TEST(an_idle_server_is_not_counted_as_waiting_for_a_disk)
{
    if (!ring_can_opt_out_of_iowait())
        SKIP("this kernel offers no way to opt out");

    struct port port = listening_port();
    CHECK_EQ(faden_run(&(faden_config){.workers = 16}, idle_with_accepts_pending, &port.fd), 0);
    CHECK_EQ(faden_close(port.fd), 0);
}
