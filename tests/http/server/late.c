/* What a handler is told when its call comes too late: for the client, the reply or a deadline. */
#include "http/server/client.h"

#define CHUNKED_HEAD "HTTP/1.1 200 OK\n" PLAIN "Transfer-Encoding: chunked\n"
#define POST(fields) REQUEST("POST /") fields "\r\n"
#define EXPECTS "Expect: 100-continue\r\nContent-Length: 5\r\n"

#define CLIENT_OF(function, ...)                                    \
    const faden_http_route routes[] = {{.handler = function}, {0}}; \
    CLIENT(client, .routes = routes, __VA_ARGS__)

static int write_to_the_stalled(faden_http *http, void *unused)
{
    static const char body[400 * 1024];
    faden_time started = faden_now();
    (void)unused;
    CHECK_EQ(faden_http_write(http, body, sizeof body), -ETIMEDOUT);
    CHECK_EQ(faden_http_write(http, "x", 1), -ETIMEDOUT);
    CHECK_EQ(faden_http_flush(http), -ETIMEDOUT);
    CHECK_EQ(faden_http_send_event(http, NULL, NULL, "two\nlines"), -ETIMEDOUT);
    CHECK_EQ(faden_now() - started, 7 * FADEN_SEC);
    return 0;
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, once_a_reply_is_lost_all_output_fails_alike_and_waits_no_more)
{
    CLIENT_OF(write_to_the_stalled, .options.progress_timeout = 7 * FADEN_SEC);
    faden_time started = faden_now();
    client_open(&client);
    client_send(&client, GET("/"));
    CHECK_EQ(faden_join(client.server), 0);
    CHECK_EQ(faden_now() - started, 7 * FADEN_SEC);
    client.server = NULL;
    client_close(&client);
}

static int flush_and_go_on(faden_http *http, void *unused)
{
    faden_stream *stream;
    (void)unused;
    CHECK_EQ(faden_http_flush(http), 0);
    CHECK_EQ(faden_http_flush(http), -EPIPE);
    CHECK_EQ(faden_http_send_file(http, -1, "page"), -EALREADY);
    CHECK_EQ(faden_http_take_over(http, &stream), -EALREADY);
    return faden_http_flush(http);
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST,
                  nothing_follows_the_head_of_a_reply_without_a_body_but_the_next_reply)
{
    CLIENT_OF(flush_and_go_on, .over_tcp = false);
    CHECK_STR(client_ask(&client, REQUEST("HEAD /") "\r\n" REQUEST("HEAD /") "\r\n"),
              CHUNKED_HEAD "\n" CHUNKED_HEAD "\n");
}

static int write_and_change_course(faden_http *http, void *unused)
{
    faden_stream *stream;
    CHECK_EQ(say_hello(http, unused), 0);
    CHECK_EQ(faden_http_send_file(http, -1, "page"), -EALREADY);
    CHECK_EQ(faden_http_take_over(http, &stream), -EALREADY);
    /* In the C locale a character beyond ASCII has no bytes. */
    CHECK_EQ(faden_http_printf(http, "lost %ls", L"\x20ac"), -EILSEQ);
    return 0;
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, a_body_that_has_begun_is_untouched_by_calls_that_are_refused)
{
    CLIENT_OF(write_and_change_course, .over_tcp = false);
    CHECK_STR(client_ask(&client, GET("/") GET("/")), HELLO HELLO);
}

static int take_over_out_of_time(faden_http *http, void *unused)
{
    faden_stream *stream;
    (void)unused;
    faden_http_set_status(http, 101);
    FADEN_TIMEOUT(0);
    return faden_http_take_over(http, &stream);
}

VIRTUAL_TEST(a_take_over_that_is_out_of_time_leaves_the_connection_to_the_server)
{
    CLIENT_OF(take_over_out_of_time, .over_tcp = false);
#define TIMED_OUT \
    "HTTP/1.1 504 Gateway Timeout\n" PLAIN "Content-Length: 20\n\n504 Gateway Timeout\n"
    CHECK_STR(client_ask(&client, GET("/") GET("/")), TIMED_OUT TIMED_OUT);
}

static int switch_and_return(faden_http *http, void *unused)
{
    (void)unused;
    return faden_http_set_status(http, 101);
}

VIRTUAL_TEST(what_follows_101_is_never_read_as_a_request_although_nobody_took_over)
{
    CLIENT_OF(switch_and_return, .over_tcp = false);
    CHECK_STR(client_ask(&client, GET("/") GET("/")),
              "HTTP/1.1 101 Switching Protocols\nConnection: close\n\n");
}

static int flush_and_echo(faden_http *http, void *unused)
{
    CHECK_EQ(faden_http_flush(http), 0);
    return echo_body(http, unused);
}

VIRTUAL_TEST(no_100_continue_is_sent_into_a_reply_that_has_begun)
{
    CLIENT_OF(flush_and_echo, .over_tcp = false);
    CHECK_STR(client_ask(&client, POST(EXPECTS) "hello"),
              CHUNKED_HEAD "Connection: close\n\n5\nhello\n0\n\n");
}

static int read_past_an_error(faden_http *http, void *unused)
{
    char body[16];
    CHECK_EQ(faden_http_read(http, body, 0), 0);
    CHECK_EQ(faden_http_read_all(http, body, sizeof body), -EBADMSG);
    CHECK_EQ(faden_http_read(http, body, sizeof body), -EBADMSG);
    CHECK_EQ(faden_http_read_all(http, body, 0), -EBADMSG);
    return say_hello(http, unused);
}

VIRTUAL_TEST(an_error_in_the_body_is_final_and_replaces_a_reply_that_ignores_it)
{
    CLIENT_OF(read_past_an_error, .over_tcp = false);
    CHECK_STR(client_ask(&client, POST(CHUNKS) "2\r\nab\r\nx\r\n1\r\nc\r\n0\r\n\r\n" GET("/")),
              "HTTP/1.1 400 Bad Request\n" PLAIN
              "Content-Length: 16\nConnection: close\n\n400 Bad Request\n");
}

static int echo_in_a_fiber(void *http)
{
    return echo_body(http, NULL);
}

static int give_up_and_read_again(faden_http *http, void *unused)
{
    faden_fiber *reader;
    REQUIRE(faden_spawn(&reader, echo_in_a_fiber, http) == 0);
    CHECK_EQ(faden_sleep(FADEN_SEC), 0);
    faden_cancel(reader);
    CHECK_EQ(faden_join(reader), -ECANCELED);
    return echo_body(http, unused);
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, a_read_that_is_cancelled_leaves_the_body_to_the_next)
{
    CLIENT_OF(give_up_and_read_again, .over_tcp = false);
    client_open(&client);
    client_send(&client, POST("Content-Length: 5\r\n") "he");
    CHECK_EQ(faden_sleep(2 * FADEN_SEC), 0);
    client_send(&client, "llo");
    CHECK_STR(client_read(&client, "hello"), HELLO);
    client_close(&client);
}
