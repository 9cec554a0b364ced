#include "programs.h"

#include <linux/sockios.h>
#include <signal.h>
#include <sys/ioctl.h>

#define NEVER "3600000"

/* One connection through a proxy, seen from both ends. */
struct route {
    struct program proxy;
    int client, upstream;
};

static void open_route(struct route *route, const char *idle, const char *grace)
{
    char address[FADEN_ADDRESS_SIZE];
    const int listener = listen_anywhere(address);

    start_server(&route->proxy,
                 ARGS("proxy", "--to", address, "--idle", idle, "--grace", grace, ANY_PORT));
    route->client = connect_to(&route->proxy);
    route->upstream = accept_one(listener);
    faden_close(listener);
}

static void close_ends(const struct route *route)
{
    faden_close(route->client);
    faden_close(route->upstream);
}

static ssize_t read_byte(int fd)
{
    char byte;

    return faden_read(fd, &byte, 1);
}

static void check_reply_follows_half_close(int asker, int answerer)
{
    say(asker, "question");
    faden_shutdown(asker, SHUT_WR);
    HEAR(answerer, "question");
    CHECK_EQ(read_byte(answerer), 0);
    say(answerer, "answer");
    faden_shutdown(answerer, SHUT_WR);
    HEAR(asker, "answer");
    CHECK_EQ(read_byte(asker), 0);
}

IO_TEST(either_side_can_half_close_and_still_hear_the_other)
{
    NEEDS_PROGRAMS();
    for (int client_asks = 0; client_asks < 2; client_asks++) {
        struct route route = {0};

        open_route(&route, NEVER, NEVER);
        if (client_asks)
            check_reply_follows_half_close(route.client, route.upstream);
        else
            check_reply_follows_half_close(route.upstream, route.client);
        stop_server(&route.proxy);
        close_ends(&route);
    }
}

IO_TEST(a_long_stream_passes_both_ways_at_once)
{
    struct program echo = {0}, proxy = {0};

    NEEDS_PROGRAMS();
    start_server(&echo, ARGS("echo", ANY_PORT));
    start_server(&proxy, ARGS("proxy", "--to", echo.address, ANY_PORT));
    const int fd = connect_to(&proxy);
    check_stream_is_echoed(fd, 32 << 20);
    faden_close(fd);
    stop_server(&proxy);
    stop_server(&echo);
}

/* Send a byte now and then, for longer than the idle time. Returns the longest gap that the proxy
 * can have seen, which on a loaded machine may be far more than was meant. */
static faden_time trickle(int from, int to, faden_time idle, faden_time *last, bool *alive)
{
    faden_time longest = 0;

    for (int i = 0; i < 12 && *alive; i++) {
        faden_sleep(idle / 10);
        const faden_time sent = faden_now();
        *alive = faden_write(from, "x", 1) == 1 && read_byte(to) == 1;
        if (faden_now() - *last > longest)
            longest = faden_now() - *last;
        *last = sent;
    }
    return longest;
}

IO_TEST(traffic_in_either_direction_puts_off_the_idle_timeout)
{
    const faden_time idle = 300 * FADEN_MS;
    faden_time last = faden_now();
    struct route route = {0};
    bool alive = true;

    NEEDS_PROGRAMS();
    open_route(&route, "300", NEVER);
    const faden_time gap_up = trickle(route.client, route.upstream, idle, &last, &alive);
    const faden_time gap_down = trickle(route.upstream, route.client, idle, &last, &alive);
    CHECK(alive || gap_up >= idle || gap_down >= idle);
    if (alive) {
        CHECK_EQ(read_byte(route.client), 0);
        CHECK_EQ(read_byte(route.upstream), 0);
        CHECK(faden_now() - last >= idle);
    }
    close_ends(&route);
    stop_server(&route.proxy);
}

static void reset(int fd)
{
    const struct linger at_once = {.l_onoff = 1};

    REQUIRE(setsockopt(fd, SOL_SOCKET, SO_LINGER, &at_once, sizeof at_once) == 0);
    faden_close(fd);
}

IO_TEST(a_reset_is_passed_on_as_a_reset)
{
    struct route route = {0};

    NEEDS_PROGRAMS();
    open_route(&route, NEVER, NEVER);
    say(route.client, "hello");
    HEAR(route.upstream, "hello");
    reset(route.upstream);
    CHECK_EQ(read_byte(route.client), -ECONNRESET);
    faden_close(route.client);
    stop_server(&route.proxy);
}

/* Send until the proxy, whose other side does not read, has stopped taking more. */
static void fill_up(int fd)
{
    static const char filler[65536];
    ssize_t sent;

    do {
        FADEN_TIMEOUT(50 * FADEN_MS);
        sent = faden_write_some(fd, filler, sizeof filler);
    } while (sent > 0);
}

IO_TEST(a_reset_that_the_proxy_meets_in_a_write_is_passed_on_too)
{
    struct route route = {0};

    NEEDS_PROGRAMS();
    open_route(&route, NEVER, NEVER);
    fill_up(route.client);
    say(route.upstream, "half"); /* so that the proxy's write has waited longer than its read */
    HEAR(route.client, "half");
    faden_sleep(10 * FADEN_MS);
    reset(route.upstream);
    CHECK_EQ(read_byte(route.client), -ECONNRESET);
    faden_close(route.client);
    stop_server(&route.proxy);
}

IO_TEST(a_client_that_sends_after_the_upstream_has_closed_still_gets_all_of_the_answer)
{
    static const char answer[300000]; /* more than the client's kernel takes */
    struct route route = {0};

    NEEDS_PROGRAMS();
    open_route(&route, NEVER, NEVER);
    CHECK_EQ(faden_write(route.upstream, answer, sizeof answer), sizeof answer);
    for (int unsent; ioctl(route.upstream, SIOCOUTQ, &unsent) == 0 && unsent > 0;)
        faden_sleep(FADEN_MS);
    faden_close(route.upstream);
    for (int i = 0; i < 5; i++) {
        faden_sleep(5 * FADEN_MS);
        CHECK_EQ(faden_write(route.client, "late", 4), 4);
    }
    CHECK_EQ(drain(route.client), sizeof answer);
    faden_close(route.client);
    stop_server(&route.proxy);
}

/* Returns what the last read does. */
static ssize_t read_to_the_end(int fd)
{
    char buffer[65536];
    ssize_t size;

    while ((size = faden_read(fd, buffer, sizeof buffer)) > 0)
        continue;
    return size;
}

IO_TEST(a_stream_that_the_idle_timeout_cuts_short_does_not_end_cleanly)
{
    static const char filler[65536];
    faden_time last = faden_now();
    struct route route = {0};
    bool has_paused = false; /* on a loaded machine, and then the connection was truly idle */

    NEEDS_PROGRAMS();
    open_route(&route, "300", NEVER);
    for (; faden_write(route.upstream, filler, sizeof filler) > 0; last = faden_now())
        has_paused |= faden_now() - last > 250 * FADEN_MS;
    CHECK(read_to_the_end(route.client) == -ECONNRESET || has_paused);
    close_ends(&route);
    stop_server(&route.proxy);
}

IO_TEST(an_unreachable_upstream_closes_the_client_and_is_logged)
{
    struct program proxy = {0};

    NEEDS_PROGRAMS();
    start_server(&proxy, ARGS("proxy", "--to", "unix:/dev/null", ANY_PORT));
    for (int i = 0; i < 2; i++) {
        const int fd = connect_to(&proxy);

        CHECK_EQ(drain(fd), 0);
        CHECK_CONTAINS(hear_line(proxy.output), "cannot reach unix:/dev/null: ");
        faden_close(fd);
    }
    stop_server(&proxy);
}

IO_TEST(sigterm_stops_listening_and_lets_a_connection_finish)
{
    struct route route = {0};

    NEEDS_PROGRAMS();
    open_route(&route, NEVER, NEVER);
    signal_server(&route.proxy, SIGTERM);
    check_reply_follows_half_close(route.client, route.upstream);
    CHECK_EQ(wait_for_program(&route.proxy), 0);
    close_ends(&route);
}

IO_TEST(a_connection_that_outlasts_the_grace_is_cut)
{
    struct route route = {0};

    NEEDS_PROGRAMS();
    open_route(&route, NEVER, "100");
    say(route.client, "hello");
    HEAR(route.upstream, "hello");

    const faden_time start = faden_now();
    stop_server(&route.proxy);
    CHECK(faden_now() - start >= 100 * FADEN_MS);
    CHECK_EQ(read_byte(route.client), -ECONNRESET);
    close_ends(&route);
}
