/* Idle connections: what they hold, handing them back, and making room for others. */
#include "http/server/client.h"

#include <faden/debug.h>

#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>

static faden_sem fiber_ended;

static void note_end(void *unused)
{
    (void)unused;
    faden_sem_post(&fiber_ended, 1);
}

HANDLER(mark_fiber)
{
    static const faden_key key = {.destroy = note_end};
    CHECK_CONTAINS(faden_http_peer(http), "127.0.0.1:");
    CHECK_EQ(faden_key_set(&key, http), 0);
    return say_hello(http, NULL);
}

static const faden_http_route routes[] = {
    {.path = "/hello", .handler = say_hello},
    {.path = "/mark", .handler = mark_fiber},
    {0},
};

static void ask(struct client *client, const char *request)
{
    client_send(client, request);
    CHECK_STR(client_read(client, "hello"), HELLO);
}

NET_TEST(a_quiet_connection_gives_up_its_fiber_and_is_served_again)
{
    CLIENT(client, .routes = routes, .over_tcp = true, .options.hand_back = true);
    client_open(&client);
    faden_sleep(5 * FADEN_MS); /* it is handed back before its first request too */
    ask(&client, GET("/mark") "\r\n");
    CHECK_EQ(faden_sem_wait(&fiber_ended), 0);
    client_send(&client, "\r");
    faden_sleep(5 * FADEN_MS);
    ask(&client, "\n" GET("/mark"));
    client_close(&client);
    CHECK_EQ(faden_sem_wait(&fiber_ended), 0);
}

VIRTUAL_TEST(half_of_an_empty_line_does_not_make_the_server_poll)
{
    faden_counters before = {0};
    faden_counters after = {0};
    CLIENT(client, .routes = routes);
    client_open(&client);
    ask(&client, GET("/hello") "\r");
    faden_sleep(FADEN_SEC);
    CHECK_EQ(faden_worker_counters(0, &before), 0);
    faden_sleep(60 * FADEN_SEC);
    CHECK_EQ(faden_worker_counters(0, &after), 0);
    CHECK(after.switches - before.switches < 10);
    ask(&client, "\n" GET("/hello"));
    client_close(&client);
}

NET_TEST(a_connection_that_was_handed_back_still_times_out)
{
    CLIENT(client, .routes = routes, .over_tcp = true,
           .options = {.hand_back = true, .idle_timeout = 20 * FADEN_MS});
    client_open(&client);
    ask(&client, GET("/hello"));
    CHECK_STR(client_read_rest(&client), "");
    client_close(&client);

    client.options.head_timeout = 20 * FADEN_MS;
    client_open(&client);
    CHECK_STR(client_read_rest(&client), "");
    client_close(&client);
}

NET_TEST(a_request_that_meets_the_shutdown_on_a_connection_that_was_handed_back_is_answered)
{
    CLIENT(client, .routes = routes, .over_tcp = true, .options.hand_back = true);
    client_open(&client);
    ask(&client, GET("/mark"));
    faden_sem_wait(&fiber_ended);
    client_send(&client, GET("/hello"));
    faden_cancel(client.server);
    CHECK_CONTAINS(client_read(&client, "hello"), "\n\nhello");
    client_close(&client);
}

static void check_room_is_made(bool hand_back)
{
    CLIENT(oldest, .routes = routes, .over_tcp = true,
           .options = {.max_connections = 2, .hand_back = hand_back});
    CLIENT(younger, .server = NULL);
    CLIENT(newcomer, .server = NULL);
    client_open(&oldest);
    ask(&oldest, GET("/hello"));
    faden_sleep(100 * FADEN_MS);
    client_join(&younger, &oldest);
    ask(&younger, GET("/hello"));
    client_join(&newcomer, &oldest);
    ask(&newcomer, GET("/hello"));
    CHECK_STR(client_read_rest(&oldest), "");
    ask(&younger, GET("/hello"));
    client_close(&newcomer);
    client_close(&younger);
    client_close(&oldest);
}

FIBER_TEST(at_max_connections_the_longest_idle_connection_makes_room)
{
    check_room_is_made(false);
    check_room_is_made(true);
}

VIRTUAL_TEST(a_connection_does_not_keep_the_buffers_of_a_large_request)
{
#if defined __GLIBC__ && __GLIBC_MINOR__ >= 33
    if (test_is_sanitized())
        SKIP("the sanitizer has an allocator of its own");
    char *request;
    REQUIRE(asprintf(&request, REQUEST("GET /hello?%020000d") "A: %040000d\r\n\r\n", 1, 2) > 0);
    CLIENT(client, .routes = routes);
    client_open(&client);
    ask(&client, GET("/hello"));
    faden_sleep(50 * FADEN_MS);
    size_t before = mallinfo2().uordblks;
    ask(&client, request);
    faden_sleep(50 * FADEN_MS);
    CHECK(mallinfo2().uordblks < before + 40000); /* streams keep a spare block or two */
    client_close(&client);
    free(request);
#else
    SKIP("this C library cannot tell how much is allocated");
#endif
}
