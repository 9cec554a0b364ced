/* The echo server, and the program that drives it. */
#include "programs.h"

#include <signal.h>
#include <stdio.h>
#include <sys/resource.h>

static void have_a_low_soft_limit(void)
{
    struct rlimit limit;

    getrlimit(RLIMIT_NOFILE, &limit);
    limit.rlim_cur = 1024;
    setrlimit(RLIMIT_NOFILE, &limit);
}

IO_TEST(ten_thousand_clients_are_served_at_once_and_sigterm_ends_them_all)
{
    enum {
        CLIENTS = 10000
    };
    static int fds[CLIENTS];
    /* A sanitizer's own memory for each fiber does not allow as many. */
    const int count = test_is_sanitized() ? CLIENTS / 50 : CLIENTS;
    struct program echo = {.prepare = have_a_low_soft_limit};
    struct rlimit limit;
    int right = 0, ended = 0, number;

    NEEDS_PROGRAMS();
    REQUIRE(getrlimit(RLIMIT_NOFILE, &limit) == 0);
    if (limit.rlim_max < CLIENTS + 100)
        SKIP("the hard limit on descriptors is too low");
    limit.rlim_cur = limit.rlim_max;
    REQUIRE(setrlimit(RLIMIT_NOFILE, &limit) == 0);

    start_server(&echo, ARGS("echo", ANY_PORT));
    for (int i = 0; i < count; i++) {
        fds[i] = connect_to(&echo);
        REQUIRE(faden_write(fds[i], &i, sizeof i) > 0);
    }
    for (int i = 0; i < count; i++)
        right += faden_read(fds[i], &number, sizeof number) == sizeof number && number == i;
    CHECK_EQ(right, count);

    stop_server(&echo);
    for (int i = 0; i < count; i++) {
        ended += faden_read(fds[i], &number, sizeof number) == 0;
        faden_close(fds[i]);
    }
    CHECK_EQ(ended, count);
}

IO_TEST(a_stream_of_32_mib_comes_back_whole_after_a_half_close)
{
    struct program echo = {0};

    NEEDS_PROGRAMS();
    start_server(&echo, ARGS("echo", ANY_PORT));
    const int fd = connect_to(&echo);
    check_stream_is_echoed(fd, 32 << 20);
    faden_close(fd);
    stop_server(&echo);
}

static void have_64_descriptors(void)
{
    setrlimit(RLIMIT_NOFILE, &(struct rlimit){64, 64});
}

IO_TEST(out_of_descriptors_it_serves_on_without_spinning_and_recovers)
{
    enum {
        CLIENTS = 200
    };
    const faden_time pause = 300 * FADEN_MS;
    struct program echo = {.prepare = have_64_descriptors};
    int fds[CLIENTS];

    NEEDS_PROGRAMS();
    start_server(&echo, ARGS("echo", ANY_PORT));
    for (int i = 0; i < CLIENTS; i++)
        fds[i] = connect_to(&echo);
    CHECK_CONTAINS(hear_line(echo.output), faden_strerror(-EMFILE));
    say(fds[CLIENTS - 1], "last");
    say(fds[0], "first");
    HEAR(fds[0], "first");

    const faden_time before = cpu_time(&echo);
    {
        FADEN_TIMEOUT(pause);
        CHECK_EQ(faden_poll(fds[CLIENTS - 1], POLLIN), -ETIMEDOUT);
    }
    CHECK(cpu_time(&echo) - before < pause / 3);

    for (int i = 0; i < CLIENTS - 1; i++)
        faden_close(fds[i]);
    HEAR(fds[CLIENTS - 1], "last");
    faden_close(fds[CLIENTS - 1]);
    stop_server(&echo);
}

IO_TEST(sigint_ends_it_although_a_client_does_not_read)
{
    static const char filler[65536];
    struct program echo = {0};

    NEEDS_PROGRAMS();
    start_server(&echo, ARGS("echo", ANY_PORT));
    const int fd = connect_to(&echo);
    for (ssize_t sent = 1; sent > 0;) {
        FADEN_TIMEOUT(50 * FADEN_MS);
        sent = faden_write_some(fd, filler, sizeof filler);
    }
    signal_server(&echo, SIGINT);
    CHECK_EQ(wait_for_program(&echo), 0);
    faden_close(fd);
}

IO_TEST(the_load_driver_reports_its_back_end_and_rate)
{
    struct program echo = {0}, load = {0};
    char expected[64];

    NEEDS_PROGRAMS();
    start_server(&echo, ARGS("echo", ANY_PORT));
    CHECK_EQ(run_program(&load, ARGS("echo-load", "--clients=100", "--rounds", "3", echo.address)),
             0);
    (void)snprintf(expected, sizeof expected, "100 clients on %s: 300 round trips",
                   faden_backend_name());
    CHECK_CONTAINS(load.text, expected);
    CHECK_CONTAINS(load.text, " a second");

    stop_server(&echo);
    CHECK_EQ(run_program(&load, ARGS("echo-load", "--clients", "5", echo.address)), 1);
    CHECK_CONTAINS(load.text, faden_strerror(-ECONNREFUSED));
    CHECK_EQ(count_lines(load.text), 1);
}

IO_TEST(the_load_driver_notices_one_wrong_bit)
{
    struct program load = {0};
    char address[FADEN_ADDRESS_SIZE], message[256];

    NEEDS_PROGRAMS();
    const int listener = listen_anywhere(address);
    start_program(&load, ARGS("echo-load", "--clients", "1", address));
    const int fd = accept_one(listener);
    REQUIRE(faden_recv(fd, message, sizeof message, MSG_WAITALL) == sizeof message);
    message[sizeof message - 1] ^= 1;
    REQUIRE(faden_write(fd, message, sizeof message) > 0);

    CHECK_EQ(wait_for_program(&load), 1);
    CHECK_CONTAINS(load.text, "differs");
    faden_close(fd);
    faden_close(listener);
}
