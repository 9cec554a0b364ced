#include "net/support.h"

#include <fcntl.h>
#include <stdatomic.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

struct server {
    struct listener listener;
    faden_serve_options options;
    atomic_int running, ended;
    int pauses, pause_error;
};

/* Greets with its worker's index, and echoes. 'x' makes it exit, and 'f' fail. */
static int handle(int fd, void *arg)
{
    struct server *server = arg;
    server->running++;
    char byte = (char)faden_worker_index();
    while (faden_write(fd, &byte, 1) == 1 && faden_read(fd, &byte, 1) == 1 && byte != 'f')
        if (byte == 'x')
            faden_exit(-1);
    server->running--;
    server->ended++;
    return -EIO;
}

static int serve(void *arg)
{
    struct server *server = arg;
    return faden_serve(server->listener.fd, &server->options, handle, server);
}

static int next_byte(int fd)
{
    char byte;
    return faden_read(fd, &byte, 1) == 1 ? byte : -1;
}

static int ask(int fd, char byte)
{
    CHECK_EQ(faden_write(fd, &byte, 1), 1);
    return next_byte(fd);
}

static int dial_and_be_greeted(const struct server *server)
{
    int fd = faden_dial(server->listener.address);
    CHECK(next_byte(fd) >= 0);
    return fd;
}

NET_TEST(connections_spread_over_the_workers_and_end_with_the_server)
{
    struct server server = {.listener = listen_on("127.0.0.1:0")};
    faden_fiber *fiber = start(serve, &server);
    int clients[16];
    int on_last_worker = 0;
    for (int i = 0; i < 16; i++) {
        clients[i] = faden_dial(server.listener.address);
        on_last_worker += next_byte(clients[i]) == test_workers() - 1;
    }
    CHECK(abs(on_last_worker - 16 / test_workers()) <= 2);

    CHECK_EQ(stop(fiber), -ECANCELED);
    CHECK_EQ(server.ended, 16);
    CHECK_EQ(fcntl(server.listener.fd, F_GETFD), -1);
    for (int i = 0; i < 16; i++) {
        CHECK_EQ(next_byte(clients[i]), -1);
        faden_close(clients[i]);
    }
}

NET_TEST(a_handler_that_fails_or_exits_frees_its_place_and_disturbs_nobody)
{
    struct server server = {.listener = listen_on("127.0.0.1:0"), .options.max_connections = 2};
    faden_fiber *fiber = start(serve, &server);
    int bystander = dial_and_be_greeted(&server);
    for (const char *order = "fxfx"; *order; order++) {
        int fd = dial_and_be_greeted(&server);
        CHECK_EQ(ask(fd, *order), -1);
        faden_close(fd);
    }
    CHECK_EQ(ask(bystander, 'a'), 'a');
    faden_close(bystander);
    CHECK_EQ(stop(fiber), -ECANCELED);
}

NET_TEST(past_the_limit_a_client_waits_for_a_place)
{
    struct server server = {.listener = listen_on("127.0.0.1:0"), .options.max_connections = 2};
    faden_fiber *fiber = start(serve, &server);
    int first = dial_and_be_greeted(&server);
    int second = dial_and_be_greeted(&server);
    int third = faden_dial(server.listener.address);
    {
        FADEN_TIMEOUT(30 * FADEN_MS);
        CHECK_EQ(faden_poll(third, POLLIN), -ETIMEDOUT);
    }
    CHECK_EQ(server.running, 2);
    faden_close(first);
    CHECK(next_byte(third) >= 0);
    CHECK_EQ(stop(fiber), -ECANCELED);
    faden_close(second);
    faden_close(third);
}

static void note_pause(int error, void *arg)
{
    struct server *server = arg;
    server->pauses++;
    server->pause_error = error;
}

static faden_time cpu_time(void)
{
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return now.tv_sec * FADEN_SEC + now.tv_nsec;
}

IO_TEST(out_of_descriptors_it_pauses_says_so_once_and_recovers)
{
    enum {
        CLIENTS = 100
    };
    struct server server = {.listener = listen_on("127.0.0.1:0"), .options.on_pause = note_pause};
    int clients[CLIENTS];
    for (int i = 0; i < CLIENTS; i++)
        clients[i] = faden_dial(server.listener.address);

    /* Room for three connections. */
    struct rlimit usual;
    REQUIRE(getrlimit(RLIMIT_NOFILE, &usual) == 0);
    struct rlimit tight = {(rlim_t)clients[CLIENTS - 1] + 4, usual.rlim_max};
    REQUIRE(setrlimit(RLIMIT_NOFILE, &tight) == 0);
    faden_fiber *fiber = start(serve, &server);
    while (server.pauses == 0)
        faden_sleep(FADEN_MS);

    faden_time before = cpu_time();
    faden_sleep(200 * FADEN_MS);
    CHECK(cpu_time() - before < 100 * FADEN_MS);
    CHECK(next_byte(clients[0]) >= 0);
    CHECK_EQ(ask(clients[0], 'a'), 'a');
    faden_close(clients[0]);

    for (int i = 1; i < CLIENTS; i += 2)
        close_with_reset(clients[i]);
    for (int i = 2; i < CLIENTS; i += 2) {
        CHECK(next_byte(clients[i]) >= 0);
        faden_close(clients[i]);
    }
    CHECK_EQ(stop(fiber), -ECANCELED);
    CHECK_EQ(server.pause_error, -EMFILE);
    CHECK_EQ(server.pauses, 1);
    REQUIRE(setrlimit(RLIMIT_NOFILE, &usual) == 0);
}

NET_TEST(without_memory_for_a_stack_it_pauses_and_keeps_the_client)
{
    struct server server = {
        .listener = listen_on("127.0.0.1:0"),
        .options = {.on_pause = note_pause, .stack_size = SIZE_MAX / 4 * 3},
    };
    faden_fiber *fiber = start(serve, &server);
    int client = faden_dial(server.listener.address);
    while (server.pauses == 0)
        faden_sleep(FADEN_MS);
    CHECK_EQ(server.pause_error, -ENOMEM);
    CHECK_EQ(faden_recv(client, &(char){0}, 1, MSG_DONTWAIT), -EAGAIN);
    CHECK_EQ(stop(fiber), -ECANCELED);
    CHECK_EQ(next_byte(client), -1);
    faden_close(client);
}

NET_TEST(a_server_can_stop_and_start_again_on_its_port_at_once)
{
    /* An address that nothing else connects from, so that no client takes the port in between. */
    struct server server = {.listener = listen_on("127.0.0.77:0")};
    for (int round = 0; round < 200; round++) {
        faden_fiber *fiber = start(serve, &server);
        int client = dial_and_be_greeted(&server);
        CHECK_EQ(stop(fiber), -ECANCELED);
        faden_close(client);
        server.listener = listen_on(server.listener.address);
    }
    faden_close(server.listener.fd);
}

NET_TEST(a_listener_that_cannot_work_ends_the_server_and_is_closed)
{
    CHECK_EQ(faden_serve(faden_listen("udp:127.0.0.1:0"), NULL, handle, NULL), -EOPNOTSUPP);
    CHECK_EQ(faden_serve(faden_listen("127.0.0.1:0"), NULL, NULL, NULL), -EINVAL);
    CHECK_EQ(faden_serve(-1, NULL, handle, NULL), -EBADF);
    FADEN_TIMEOUT(FADEN_MS);
    CHECK_EQ(faden_serve(faden_listen("127.0.0.1:0"), NULL, handle, NULL), -ETIMEDOUT);
}

TEST(outside_a_fiber_serving_is_refused)
{
    CHECK_EQ(faden_serve(faden_listen("127.0.0.1:0"), NULL, handle, NULL), -EPERM);
}
