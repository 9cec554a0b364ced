/* Intercepted connects, accepts and name look-ups give what libc's give. */
#include "posix/compare.h"

#include <netdb.h>
#include <sys/un.h>

static int connect_plainly(int fd, const struct port *port)
{
    return connect(fd, (const struct sockaddr *)&port->address, sizeof port->address);
}

static int visit(void *port)
{
    return close(plain_client(port));
}

SAME_AS_LIBC(connect_succeeds_or_is_refused_and_keeps_the_flags)
{
    const struct port open = listening_port(), closed = bound_port(SOCK_STREAM);
    const int fd = new_socket(SOCK_STREAM), prompt = new_socket(SOCK_STREAM | SOCK_NONBLOCK);

    SEE(connect_plainly(fd, &closed));
    SEE(connect_plainly(fd, &open));
    SEE(connect_plainly(fd, &open));
    SEE(fcntl(fd, F_GETFL));
    SEE(connect_plainly(prompt, &open));
    SEE(connect_plainly(-1, &open));
    close_link((struct link){fd, prompt});
    close_link((struct link){open.fd, closed.fd});
}

SAME_AS_LIBC(accept_waits_for_a_client_and_changes_no_flags)
{
    struct port port = listening_port();
    struct sockaddr_storage from;
    socklen_t length = sizeof from;

    meanwhile(visit, &port);
    const int plain = accept(port.fd, (struct sockaddr *)&from, &length);
    SEE(length);
    SEE(fcntl(plain, F_GETFL));
    SEE(fcntl(plain, F_GETFD));
    SEE(accept(plain, NULL, NULL));
    meanwhile(visit, &port);
    const int flagged = accept4(port.fd, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
    SEE(fcntl(flagged, F_GETFL));
    SEE(fcntl(flagged, F_GETFD));
    SEE(fcntl(port.fd, F_GETFL));
    SEE(accept4(port.fd, NULL, NULL, -1));

    const struct timeval limit = {.tv_usec = 1000};
    REQUIRE(setsockopt(port.fd, SOL_SOCKET, SO_RCVTIMEO, &limit, sizeof limit) == 0);
    SEE(accept(port.fd, NULL, NULL));
    close(port.fd);
    close_link((struct link){plain, flagged});
}

static int accept_and_close(void *listener)
{
    return close(accept(*(int *)listener, NULL, NULL));
}

SAME_AS_LIBC(connect_waits_for_room_in_a_unix_backlog)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    socklen_t length = sizeof address;
    int listener = socket(AF_UNIX, SOCK_STREAM, 0);
    const struct link clients = {socket(AF_UNIX, SOCK_STREAM, 0), socket(AF_UNIX, SOCK_STREAM, 0)};
    REQUIRE(bind(listener, (struct sockaddr *)&address, sizeof address.sun_family) == 0);
    REQUIRE(getsockname(listener, (struct sockaddr *)&address, &length) == 0);
    REQUIRE(listen(listener, 0) == 0);

    SEE(connect(clients.near, (struct sockaddr *)&address, length));
    meanwhile(accept_and_close, &listener);
    SEE(connect(clients.far, (struct sockaddr *)&address, length));
    SEE(await_peer());
    close(listener);
    close_link(clients);
}

static int accept_until_cancelled(void *listener)
{
    FADEN_INTERCEPT();
    int count = 0;
    for (int fd; (fd = accept(*(int *)listener, NULL, NULL)) >= 0; count++)
        close(fd);
    CHECK_EQ(errno, ECONNABORTED);
    return count;
}

IO_TEST(workers_that_share_a_blocking_listener_never_block_in_accept)
{
    struct port port = listening_port();
    faden_fiber *acceptors[4];
    int accepted = 0;
    for (int i = 0; i < 4; i++)
        acceptors[i] = spawn_on(i, accept_until_cancelled, &port.fd);

    FADEN_INTERCEPT();
    for (int i = 0; i < 50; i++) {
        const int fd = plain_client(&port);
        CHECK_EQ(read(fd, &(char){0}, 1), 0);
        close(fd);
    }
    for (int i = 0; i < 4; i++)
        accepted += cancel_and_join(acceptors[i]);
    CHECK_EQ(accepted, 50);
    close(port.fd);
}

/* The port that it finds, or the error. */
static int look_up(const char *host, const char *service, int flags)
{
    const struct addrinfo hints = {.ai_family = AF_INET, .ai_flags = flags};
    struct addrinfo *answer;
    int result = getaddrinfo(host, service, &hints, &answer);
    if (result == 0) {
        result = ntohs(((struct sockaddr_in *)(void *)answer->ai_addr)->sin_port);
        freeaddrinfo(answer);
    }
    if (result != EAI_SYSTEM)
        errno = 0; /* it means nothing then */
    return result;
}

SAME_AS_LIBC(names_and_numbers_are_looked_up)
{
    SEE(look_up("localhost", "80", 0));
    SEE(look_up("localhost", NULL, AI_CANONNAME));
    SEE(look_up("localhost", "no such service", AI_NUMERICSERV));
    SEE(look_up("localhost", "80", AI_NUMERICHOST));
    SEE(look_up("127.0.0.1", "81", 0));
    SEE(look_up(NULL, "82", AI_PASSIVE));
    SEE(look_up(NULL, NULL, 0));
}

static void look_up_a_name(void)
{
    CHECK_EQ(look_up("localhost", "80", 0), 80);
}

static void look_up_a_number(void)
{
    CHECK_EQ(look_up("127.0.0.1", "80", 0), 80);
}

static int cancel_scope(void *scope)
{
    faden_scope_cancel(scope);
    return 0;
}

FIBER_TEST(only_a_name_parks_and_a_cancel_leaves_its_look_up)
{
    FADEN_INTERCEPT();
    CHECK(parks(look_up_a_name));
    CHECK(!parks(look_up_a_number));

    faden_scope scope;
    faden_timeout(&scope, FADEN_FOREVER);
    faden_fiber *canceller = spawn(cancel_scope, &scope);
    const int first = look_up("localhost", "80", 0); /* the answer may beat the cancel */
    CHECK(first == 80 || first == EAI_SYSTEM);
    faden_join(canceller);
    CHECK(look_up("localhost", "80", 0) == EAI_SYSTEM && errno == ECONNABORTED);
    faden_scope_end(&scope);
}

SIM_TEST(a_simulation_refuses_the_real_network)
{
    const struct port port = listening_port();
    const struct link link = blocking_link();
    const int fd = new_socket(SOCK_STREAM);
    {
        FADEN_TIMEOUT(FADEN_SEC);
        FADEN_INTERCEPT();
        CHECK(look_up("localhost", "80", 0) == EAI_SYSTEM && errno == ENETUNREACH);
        CHECK_EQ(look_up("127.0.0.1", "80", 0), 80);
        CHECK(connect_plainly(fd, &port) == -1 && errno == ENETUNREACH);
        CHECK(write(link.near, "INSERT", 6) == -1 && errno == ENETUNREACH);
        CHECK(read(link.near, &(char){0}, 1) == -1 && errno == ENETUNREACH);
        CHECK(poll(&(struct pollfd){link.near, POLLIN, 0}, 1, -1) == -1 && errno == ENETUNREACH);
        CHECK(accept(port.fd, NULL, NULL) == -1 && errno == ENETUNREACH);
        CHECK_EQ(faden_status(), 0);
    }
    CHECK_EQ(poll((struct pollfd[]){{port.fd, POLLIN, 0}, {link.far, POLLIN, 0}}, 2, 0), 0);
    close_link(link);
    close_link((struct link){fd, port.fd});
}

SIM_TEST(sleeps_and_socket_pairs_work_in_a_simulation)
{
    struct link pair = unix_link(SOCK_STREAM);
    const faden_time start = faden_now();
    FADEN_INTERCEPT();
    CHECK_EQ(sleep(3600), 0);
    CHECK_EQ(faden_now() - start, HOUR);
    faden_fiber *writer = spawn(write_hello, &pair.far);
    CHECK_EQ(read(pair.near, (char[8]){0}, 8), 5);
    CHECK_EQ(faden_join(writer), 5);
    close_link(pair);
}
