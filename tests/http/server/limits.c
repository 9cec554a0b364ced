/* Limits on size, and on time by the virtual clock. */
#include "http/server/client.h"

#include <stdio.h>
#include <stdlib.h>

static int write_for_ever(faden_http *http, void *result)
{
    static const char piece[5000];
    while ((*(int *)result = faden_http_write(http, piece, sizeof piece)) == 0)
        continue;
    return *(int *)result;
}

static int write_at_once(faden_http *http, void *unused)
{
    (void)unused;
    static const char body[1 << 20];
    return faden_http_write(http, body, sizeof body);
}

static int run_out_of_time(faden_http *http, void *unused)
{
    (void)unused;
    FADEN_TIMEOUT(FADEN_SEC);
    char byte;
    faden_http_printf(http, "half an answer");
    CHECK_EQ(faden_http_length(http) > 0 ? faden_http_read(http, &byte, 1)
                                         : faden_sleep(FADEN_FOREVER),
             -ETIMEDOUT);
    CHECK_EQ(faden_http_flush(http), -ETIMEDOUT);
    return faden_http_query(http, "own") ? faden_http_error(http, 504) : -ETIMEDOUT;
}

static int write_result;
static const faden_http_route routes[] = {
    {.path = "/hello", .handler = say_hello},
    {.path = "/later", .handler = say_hello_later},
    {.path = "/echo", .handler = echo_body},
    {.path = "/endless", .handler = write_for_ever, .arg = &write_result},
    {.path = "/large", .handler = write_at_once},
    {.path = "/impatient", .handler = run_out_of_time},
    {0},
};

#define CHECK_SECONDS_SINCE(start, seconds) CHECK_EQ((faden_now() - (start)) / FADEN_SEC, seconds)

VIRTUAL_TEST(each_limit_on_size_is_exact)
{
    CLIENT(client, .routes = routes, .options = {.max_head = 70, .max_fields = 2, .max_body = 3});
    CHECK_STR(client_ask(&client, GET("/hello?this-makes-a-head-of-seventy-bytes...")), HELLO);
    CHECK_CONTAINS(client_ask(&client, GET("/hello?this-makes-a-head-of-seventy-bytes....")),
                   " 431 ");
    CHECK_STR(client_ask(&client, REQUEST("GET /hello") "A:\r\n\r\n"), HELLO);
    CHECK_CONTAINS(client_ask(&client, REQUEST("GET /hello") "A:\r\nB:\r\n\r\n"), " 431 ");
    CHECK_STR(client_ask(&client, REQUEST("PUT /echo") "Content-Length: 3\r\n\r\nabc"),
              OK(3, "abc"));
    CHECK_CONTAINS(client_ask(&client, REQUEST("PUT /echo") "Content-Length: 4\r\n\r\n"), " 413 ");
    CHECK_STR(client_ask(&client, REQUEST("PUT /echo") CHUNKS "\r\n2\r\nab\r\n1\r\nc\r\n0\r\n\r\n"),
              OK(3, "abc"));
    CHECK_CONTAINS(client_ask(&client, REQUEST("PUT /echo") CHUNKS "\r\n2\r\nab\r\n2\r\n"),
                   " 413 ");
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, the_defaults_take_a_long_address_with_many_cookies)
{
    CLIENT(client, .routes = routes);
    char *request;
    REQUIRE(asprintf(&request, REQUEST("GET /hello?%016000d") "Cookie: %040000d\r\n\r\n", 1, 2) >
            0);
    CHECK_STR(client_ask(&client, request), HELLO);
    free(request);
}

VIRTUAL_TEST(a_silent_client_is_dropped_after_the_head_timeout)
{
    CLIENT(client, .routes = routes);
    faden_time start = faden_now();
    client_open(&client);
    CHECK_STR(client_read_rest(&client), "");
    CHECK_SECONDS_SINCE(start, 10);
    client_close(&client);
}

/* Sends two bytes each second, for as long as it is taken. */
static int drip(void *stream)
{
    while (faden_stream_write(stream, "a", 1) > 0 && faden_stream_flush(stream) == 0)
        faden_sleep(500 * FADEN_MS);
    return 0;
}

static void check_drip(struct client *client, int seconds, const char *part_of_reply)
{
    FADEN_GROUP(dripper);
    faden_time start = faden_now();
    REQUIRE(faden_group_spawn(&dripper, NULL, drip, client->stream) == 0);
    CHECK_CONTAINS(client_read_rest(client), part_of_reply);
    faden_group_wait(&dripper);
    faden_time elapsed = (faden_now() - start) / FADEN_SEC;
    CHECK(elapsed >= seconds && elapsed <= seconds + 1); /* it takes one more drop to notice */
    client_close(client);
}

VIRTUAL_TEST(dripping_does_not_put_off_the_head_timeout)
{
    CLIENT(client, .routes = routes);
    client_open(&client);
    faden_sleep(4 * FADEN_SEC);
    check_drip(&client, 6, "408 Request Timeout");

    client_open(&client);
    client_send(&client, GET("/hello"));
    faden_sleep(60 * FADEN_SEC);
    check_drip(&client, 10, "helloHTTP/1.1 408 Request Timeout");
}

VIRTUAL_TEST(a_refused_client_is_heard_out_for_five_seconds_at_most)
{
    CLIENT(client, .routes = routes);
    client_open(&client);
    client_send(&client, "nonsense\r\n");
    check_drip(&client, 5, "400 Bad Request");
}

VIRTUAL_TEST(a_refused_client_that_falls_silent_is_dropped_after_a_second)
{
    CLIENT(client, .routes = routes);
    faden_time start = faden_now();
    client_open(&client);
    client_send(&client, "nonsense\r\n");
    CHECK_EQ(faden_join(client.server), 0);
    CHECK_SECONDS_SINCE(start, 1);
    client.server = NULL;
    client_close(&client);
}

static int never_finish_opening(faden_stream **out, int fd, void *unused)
{
    (void)out, (void)fd, (void)unused;
    return faden_sleep(FADEN_FOREVER);
}

NET_TEST(a_handshake_counts_against_the_head_timeout)
{
    CLIENT(client, .routes = routes, .over_tcp = true,
           .options = {.open_stream = never_finish_opening, .head_timeout = 10 * FADEN_MS});
    client_open(&client);
    CHECK_STR(client_read_rest(&client), "");
    client_close(&client);
}

VIRTUAL_TEST(an_ignored_body_cannot_drip_for_ever)
{
    CLIENT(client, .routes = routes);
    client_open(&client);
    client_send(&client, REQUEST("PUT /hello") "Content-Length: 9999\r\n\r\n");
    check_drip(&client, 65, HELLO);
}

static const char *ask_with_ignored_chunks(struct client *client, int count)
{
    client_open(client);
    client_send(client, REQUEST("PUT /hello") CHUNKS "\r\n");
    while (count-- > 0)
        faden_stream_printf(client->stream, "400\r\n%01024d\r\n", 0);
    client_send(client, "0\r\n\r\n" GET("/hello"));
    faden_stream_shutdown(client->stream);
    const char *replies = client_read_rest(client);
    client_close(client);
    return replies;
}

VIRTUAL_TEST(ignored_chunks_are_skipped_up_to_256_kib)
{
    CLIENT(client, .routes = routes);
    CHECK_STR(ask_with_ignored_chunks(&client, 256), HELLO HELLO);
    CHECK_STR(ask_with_ignored_chunks(&client, 257), HELLO);
}

NET_TEST(a_client_past_max_connections_waits_until_another_leaves)
{
    CLIENT(first, .routes = routes, .over_tcp = true, .options.max_connections = 1);
    CLIENT(second, .server = NULL);
    client_open(&first);
    client_send(&first, GET("/hello"));
    CHECK_STR(client_read(&first, "hello"), HELLO);
    client_join(&second, &first);
    client_send(&second, GET("/hello"));
    {
        FADEN_TIMEOUT(20 * FADEN_MS);
        CHECK_STR(client_read(&second, "hello"), faden_strerror(ETIMEDOUT));
    }
    faden_stream_shutdown(first.stream);
    CHECK_STR(client_read(&second, "hello"), HELLO);
    client_close(&second);
    client_close(&first);
}

static void note_pause(faden_http *http, int error, void *paused)
{
    CHECK(!http && error == -ENOMEM);
    faden_sem_post(paused, 1);
}

NET_TEST(the_error_log_is_told_when_there_is_no_memory_for_a_connections_stack)
{
    faden_sem paused = {0};
    CLIENT(
        client, .routes = routes, .over_tcp = true,
        .options = {.stack_size = SIZE_MAX / 4 * 3, .log_error = note_pause, .log_arg = &paused});
    client_open(&client);
    CHECK_EQ(faden_sem_wait(&paused), 0);
    client_close(&client);
}

VIRTUAL_TEST(an_idle_connection_is_closed_without_a_word)
{
    CLIENT(client, .routes = routes);
    client_open(&client);
    client_send(&client, GET("/hello"));
    faden_sleep(74 * FADEN_SEC);
    faden_time start = faden_now();
    client_send(&client, GET("/hello") "\r\n");
    CHECK_STR(client_read_rest(&client), HELLO HELLO);
    CHECK_SECONDS_SINCE(start, 75);
    client_close(&client);
}

VIRTUAL_TEST(a_slow_body_is_read_but_a_stalled_one_gets_408)
{
    CLIENT(client, .routes = routes);
    client_open(&client);
    client_send(&client, REQUEST("PUT /echo") "Content-Length: 5\r\n\r\n");
    for (int i = 0; i < 5; i++) {
        faden_sleep(59 * FADEN_SEC);
        client_send(&client, "a");
    }
    CHECK_STR(client_read(&client, "aaaaa"), OK(5, "aaaaa"));

    faden_time start = faden_now();
    client_send(&client, REQUEST("PUT /echo") "Content-Length: 5\r\n\r\na");
    CHECK_CONTAINS(client_read_rest(&client), "Connection: close\n\n408 Request Timeout\n");
    CHECK_SECONDS_SINCE(start, 60);
    client_close(&client);
}

static void check_dropped_for_not_reading(const char *request, int count, size_t capacity)
{
    CLIENT(client, .routes = routes, .pair.capacity = capacity);
    faden_time start = faden_now();
    client_open(&client);
    while (count-- > 0 && faden_stream_write(client.stream, request, strlen(request)) > 0)
        continue;
    faden_stream_flush(client.stream);
    {
        FADEN_TIMEOUT(1000 * FADEN_SEC);
        CHECK_EQ(faden_join(client.server), 0);
    }
    CHECK_SECONDS_SINCE(start, 60);
    client.server = NULL;
    client_close(&client);
}

VIRTUAL_TEST(a_client_that_stops_reading_is_dropped)
{
    check_dropped_for_not_reading(GET("/endless"), 1, 0);
    CHECK_EQ(write_result, -ETIMEDOUT);
    check_dropped_for_not_reading(GET("/hello"), 1, 10);
    check_dropped_for_not_reading(GET("/hello"), 5000, 0);
    check_dropped_for_not_reading(GET("/later?ms=1"), 5000, 0);
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, a_slow_reader_gets_all_of_one_long_write)
{
    CLIENT(client, .routes = routes);
    client_open(&client);
    client_send(&client, REQUEST("GET /large") "Connection: close\r\n\r\n");
    char piece[4096];
    size_t total = 0;
    for (ssize_t size; (size = faden_stream_read(client.stream, piece, sizeof piece)) > 0;) {
        total += (size_t)size;
        faden_sleep(FADEN_SEC);
    }
    CHECK(total > 1 << 20);
    client_close(&client);
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, no_timeout_limits_a_handlers_own_work)
{
    CLIENT(client, .routes = routes);
    CHECK_STR(client_ask(&client, GET("/later?ms=3600000") GET("/hello")), HELLO HELLO);
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, a_handler_whose_own_timeout_fired_still_sends_504)
{
#define TIMED_OUT \
    "HTTP/1.1 504 Gateway Timeout\n" PLAIN "Content-Length: 20\n\n504 Gateway Timeout\n"
    CLIENT(client, .routes = routes);
    CHECK_STR(client_ask(&client, GET("/impatient") GET("/impatient?own") GET("/hello")),
              TIMED_OUT TIMED_OUT HELLO);

    client_open(&client);
    client_send(&client, REQUEST("PUT /impatient") "Content-Length: 1\r\n\r\n");
    CHECK_STR(client_read(&client, "Timeout\n"), TIMED_OUT);
    client_send(&client, "a" GET("/hello"));
    CHECK_STR(client_read(&client, "hello"), HELLO);
    client_close(&client);
}

static void check_shutdown(const char *request, int seconds, const char *reply)
{
    CLIENT(client, .routes = routes);
    client_open(&client);
    client_send(&client, request);
    faden_sleep(FADEN_SEC);
    faden_time start = faden_now();
    faden_cancel(client.server);
    CHECK_STR(client_read_rest(&client), reply);
    CHECK_SECONDS_SINCE(start, seconds);
    client_close(&client);
}

VIRTUAL_TEST(shutdown_waits_as_long_as_a_request_needs_up_to_the_grace)
{
    check_shutdown("", 0, "");
    check_shutdown(GET("/hello"), 0, HELLO);
    check_shutdown(GET("/later?ms=10000"), 9, HELLO);
    check_shutdown(GET("/later?ms=60000") GET("/hello"), 10, UNAVAILABLE);
}

static void log_slowly(const char *line, void *logged)
{
    (void)line;
    *(int *)logged += faden_sleep(FADEN_MS) == 0;
}

static void log_error_slowly(faden_http *http, int error, void *logged)
{
    (void)http, (void)error;
    log_slowly("", logged);
}

static void check_logged_after_grace(const char *request, int expected)
{
    int logged = 0;
    CLIENT(client, .routes = routes,
           .options = {.log = log_slowly, .log_error = log_error_slowly, .log_arg = &logged});
    client_open(&client);
    client_send(&client, request);
    faden_sleep(FADEN_SEC);
    faden_time start = faden_now();
    faden_cancel(client.server);
    CHECK_EQ(faden_join(client.server), -ECANCELED);
    CHECK_SECONDS_SINCE(start, 10);
    CHECK_EQ(logged, expected);
    client.server = NULL;
    client_close(&client);
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, a_log_that_parks_can_record_a_request_that_outlasted_the_grace)
{
    check_logged_after_grace(GET("/later?ms=60000") GET("/hello"), 2);
    check_logged_after_grace(GET("/endless") GET("/hello"), 1);
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, timeouts_can_be_turned_off)
{
    CLIENT(client, .routes = routes,
           .options = {.head_timeout = FADEN_FOREVER, .idle_timeout = FADEN_FOREVER});
    client_open(&client);
    static const char *const parts[] = {"GET /hello", " HTTP/1.1\r\nHost: x\r\n\r\n"};
    for (int i = 0; i < 4; i++) {
        faden_sleep(86400 * FADEN_SEC);
        client_send(&client, parts[i % 2]);
    }
    faden_stream_shutdown(client.stream);
    CHECK_STR(client_read_rest(&client), HELLO HELLO);
    client_close(&client);
}
