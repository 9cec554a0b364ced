/* Framing and the life of a connection, over real sockets. */
#include "http/server/client.h"

#define CLOSING_HELLO "HTTP/1.1 200 OK\n" PLAIN "Content-Length: 5\nConnection: close\n\nhello"
#define BAD_REQUEST                                                                        \
    "HTTP/1.1 400 Bad Request\n" PLAIN "Content-Length: 16\nConnection: close\n\n400 Bad " \
    "Request\n"

/* Writes a body in two parts, whatever the ?status= is. */
static int stream_with_status(faden_http *http, void *unused)
{
    (void)unused;
    CHECK_EQ(faden_http_set_status(http, (int)query_number(http, "status")), 0);
    faden_http_write(http, "ab", 2);
    faden_http_flush(http);
    return faden_http_write(http, "c", 1);
}

static int hold_until_told(faden_http *http, void *gates)
{
    faden_sem *entered = gates;
    faden_sem *released = entered + 1;
    faden_sem_post(entered, 1);
    int error = faden_sem_wait(released);
    return error < 0 ? error : say_hello(http, NULL);
}

static faden_sem gates[2];
static const faden_http_route routes[] = {
    {.path = "/hello", .handler = say_hello},
    {.method = "POST", .path = "/echo", .handler = echo_body},
    {.method = "GET", .path = "/stream", .handler = stream_with_status},
    {.method = "GET", .path = "/hold", .handler = hold_until_told, .arg = gates},
    {0},
};

#define TCP_CLIENT(name, ...) CLIENT(name, .routes = routes, .over_tcp = true, __VA_ARGS__)

static const char mixed_requests[] =
    GET("/hello") REQUEST("POST /echo") "Content-Length: 3\r\n\r\none\r\n" REQUEST("POST /echo")
        CHUNKS "\r\n1;a\r\nt\r\n2\r\nwo\r\n0\r\nA: b\r\n\r\n" GET("http://elsewhere/hello");
static const char mixed_replies[] = HELLO OK(3, "one") OK(3, "two") HELLO;

NET_TEST(pipelined_requests_are_answered_in_order)
{
    TCP_CLIENT(client);
    CHECK_STR(client_ask(&client, mixed_requests), mixed_replies);
}

NET_TEST(requests_that_come_a_byte_at_a_time_are_answered_alike)
{
    TCP_CLIENT(client);
    client_open(&client);
    for (const char *byte = mixed_requests; *byte != '\0'; byte++) {
        client_send(&client, (char[]){*byte, '\0'});
        faden_sleep(50 * FADEN_US);
    }
    faden_stream_shutdown(client.stream);
    CHECK_STR(client_read_rest(&client), mixed_replies);
    client_close(&client);
}

VIRTUAL_TEST(any_split_of_the_requests_is_answered_alike)
{
    for (size_t max_piece = 1; max_piece < 100; max_piece++) {
        CLIENT(client, .routes = routes, .pair.max_piece = max_piece);
        CHECK_STR(client_ask(&client, mixed_requests), mixed_replies);
    }
}

VIRTUAL_TEST(an_empty_line_after_a_body_begins_no_request_however_it_is_split)
{
#define POST_AND_EMPTY_LINE REQUEST("POST /echo") "Content-Length: 3\r\n\r\none\r"
    CLIENT(client, .routes = routes, .pair.max_piece = 1);
    CHECK_STR(client_ask(&client, POST_AND_EMPTY_LINE "\n"), OK(3, "one"));

    client.pair.max_piece = 0;
    faden_time start = faden_now();
    client_open(&client);
    client_send(&client, POST_AND_EMPTY_LINE);
    CHECK_STR(client_read(&client, "one"), OK(3, "one"));
    client_send(&client, "\n");
    CHECK_STR(client_read_rest(&client), "");
    CHECK_EQ(faden_now() - start, 75 * FADEN_SEC);
    client_close(&client);

    CHECK_STR(client_ask(&client, POST_AND_EMPTY_LINE), OK(3, "one") BAD_REQUEST);
}

VIRTUAL_TEST(a_connection_may_break_at_any_byte)
{
    for (size_t size = 0; size < sizeof mixed_requests + sizeof mixed_replies; size++) {
        CLIENT(client, .routes = routes, .pair = {.fail_after = size, .error = -ECONNRESET});
        CHECK_STR(client_ask(&client, mixed_requests), faden_strerror(ECONNRESET));
    }
}

NET_TEST(an_ignored_body_is_never_read_as_a_request)
{
    TCP_CLIENT(client);
    CHECK_STR(client_ask(&client, REQUEST("POST /hello") "Content-Length: 28\r\n\r\n" GET("/a")
                                      REQUEST("POST /hello") CHUNKS
                         "\r\n1c\r\n" GET("/b") "\r\n0\r\n\r\n" GET("/hello")),
              HELLO HELLO HELLO);
    CHECK_STR(
        client_ask(&client, REQUEST("POST /hello") "Content-Length: 999999\r\n\r\n" GET("/a")),
        CLOSING_HELLO);
    CHECK_STR(client_ask(&client, REQUEST("POST /hello") CHUNKS "\r\n" GET("/a")), HELLO);
}

NET_TEST(head_204_and_304_send_no_body_and_keep_the_connection)
{
    TCP_CLIENT(client);
    CHECK_STR(client_ask(&client, REQUEST("HEAD /hello") "\r\n" GET("/hello")), OK(5, "") HELLO);
    CHECK_STR(client_ask(&client, REQUEST("HEAD /stream?status=200") "\r\n" GET("/hello")),
              "HTTP/1.1 200 OK\n" PLAIN "Transfer-Encoding: chunked\n\n" HELLO);
    CHECK_STR(client_ask(&client, GET("/stream?status=204") GET("/hello")),
              "HTTP/1.1 204 No Content\n\n" HELLO);
    CHECK_STR(client_ask(&client, GET("/stream?status=304") GET("/hello")),
              "HTTP/1.1 304 Not Modified\n\n" HELLO);
}

NET_TEST(a_doubtful_length_gets_400_and_a_close)
{
#define POST_WITH(fields) REQUEST("POST /echo") fields "\r\n0\r\n\r\n" GET("/hello")
    TCP_CLIENT(client);
    CHECK_STR(client_ask(&client, POST_WITH("Content-Length: 5x\r\n")), BAD_REQUEST);
    CHECK_STR(client_ask(&client, POST_WITH("Content-Length: 18446744073709551621\r\n")),
              BAD_REQUEST);
    CHECK_STR(client_ask(&client, POST_WITH("Content-Length: 5\r\nContent-Length: 0\r\n")),
              BAD_REQUEST);
    CHECK_STR(client_ask(&client, POST_WITH("Content-Length: 5\r\n" CHUNKS)), BAD_REQUEST);
}

NET_TEST(a_broken_or_unfinished_request_gets_400)
{
    TCP_CLIENT(client);
    CHECK_STR(client_ask(&client, REQUEST("POST /echo") CHUNKS "\r\nx\r\n"), BAD_REQUEST);
    CHECK_STR(client_ask(&client, REQUEST("POST /echo") CHUNKS "\r\n1\r\na"), BAD_REQUEST);
    CHECK_STR(client_ask(&client, REQUEST("POST /echo") "Content-Length: 2\r\n\r\na"), BAD_REQUEST);
    CHECK_STR(client_ask(&client, GET("/hello") "GET /hel"), HELLO BAD_REQUEST);
    CHECK_STR(client_ask(&client, GET("/a/../hello")), BAD_REQUEST);
}

NET_TEST(http_1_0_is_kept_alive_only_if_it_asks_and_gets_no_chunks)
{
    TCP_CLIENT(client);
    CHECK_STR(client_ask(&client, "GET /hello HTTP/1.0\r\n\r\n" GET("/hello")), CLOSING_HELLO);
    CHECK_STR(client_ask(&client, "GET /hello HTTP/1.0\r\nConnection: keep-alive\r\n\r\n"
                                  "GET /stream?status=200 HTTP/1.0\r\n"
                                  "Connection: keep-alive\r\n\r\n" GET("/hello")),
              "HTTP/1.1 200 OK\n" PLAIN "Content-Length: 5\nConnection: keep-alive\n\nhello"
              "HTTP/1.1 200 OK\n" PLAIN "Connection: close\n\nabc");
}

static int fail_after_the_head(faden_http *http, void *unused)
{
    (void)unused;
    faden_http_write(http, "half", 4);
    faden_http_flush(http);
    return -EIO;
}

NET_TEST(an_unfinished_reply_to_http_1_0_cannot_pass_for_a_whole_one)
{
    const faden_http_route failing[] = {{.handler = fail_after_the_head}, {0}};
    CLIENT(client, .routes = failing, .over_tcp = true);
    client_open(&client);
    client_send(&client, "GET / HTTP/1.0\r\n\r\n");
    CHECK_STR(client_read_rest(&client), faden_strerror(ECONNRESET));
    client_close(&client);
}

NET_TEST(what_follows_connect_is_never_read_as_a_request)
{
#define TUNNEL REQUEST("CONNECT x:80") "\r\n" GET("/hello")
    const faden_http_route any[] = {{.handler = say_hello}, {0}};
    TCP_CLIENT(refused);
    CLIENT(granted, .routes = any, .over_tcp = true);
    CHECK_STR(client_ask(&refused, TUNNEL),
              "HTTP/1.1 404 Not Found\n" PLAIN
              "Content-Length: 14\nConnection: close\n\n404 Not Found\n");
    CHECK_STR(client_ask(&granted, TUNNEL), "HTTP/1.1 200 OK\n" PLAIN "Connection: close\n\nhello");
}

NET_TEST(a_client_that_asks_for_a_close_gets_one)
{
    TCP_CLIENT(client);
    client_open(&client);
    client_send(&client, REQUEST("GET /hello") "Connection: close\r\n\r\n");
    CHECK_STR(client_read_rest(&client), CLOSING_HELLO);
    client_close(&client);
}

NET_TEST(a_client_that_expects_100_gets_it_or_a_final_status)
{
#define EXPECTING(line, length) \
    REQUEST(line) "Expect: 100-continue\r\nContent-Length: " #length "\r\n\r\n"
    TCP_CLIENT(client, .options.max_body = 10);
    client_open(&client);
    client_send(&client, EXPECTING("POST /echo", 2));
    CHECK_STR(client_read(&client, "\r\n\r\n"), "HTTP/1.1 100 Continue\n\n");
    client_send(&client, "ab");
    CHECK_STR(client_read(&client, "\nab"), OK(2, "ab"));
    client_send(&client, EXPECTING("POST /hello", 0) EXPECTING("POST /hello", 2));
    CHECK_STR(client_read_rest(&client), HELLO CLOSING_HELLO);
    client_close(&client);

    client_open(&client);
    client_send(&client, EXPECTING("POST /echo", 11));
    CHECK_STR(client_read(&client, "\n"), "HTTP/1.1 413 Content Too Large\n");
    client_close(&client);
}

/* It sends far more than the kernel buffers before it reads anything. */
static void check_refusal_survives(const char *start, const char *ending)
{
    static char filler[64 * 1024];
    memset(filler, 'a', sizeof filler - 1);
    TCP_CLIENT(client, .options.max_body = 1000);
    client_open(&client);
    client_send(&client, start);
    for (int i = 0; i < 150; i++)
        client_send(&client, filler);
    CHECK_CONTAINS(client_read_rest(&client), ending);
    client_close(&client);
}

NET_TEST(a_client_that_is_still_sending_can_read_its_refusal)
{
    check_refusal_survives(REQUEST("POST /echo") "Content-Length: 99999999\r\n\r\n",
                           "Connection: close\n\n413 Content Too Large\n");
    check_refusal_survives(REQUEST("POST /echo") CHUNKS "\r\nffffff\r\n",
                           "Connection: close\n\n413 Content Too Large\n");
    check_refusal_survives(REQUEST("GET /hello") "Cookie: ",
                           "Connection: close\n\n431 Request Header Fields Too Large\n");
    check_refusal_survives("GET /", "Connection: close\n\n414 URI Too Long\n");
}

NET_TEST(a_pipelined_reply_does_not_wait_for_a_later_handler)
{
    TCP_CLIENT(client);
    client_open(&client);
    client_send(&client, GET("/hello") GET("/hold"));
    CHECK_STR(client_read(&client, "hello"), HELLO);
    faden_sem_wait(&gates[0]);
    faden_sem_post(&gates[1], 1);
    CHECK_STR(client_read(&client, "hello"), HELLO);
    client_close(&client);
}

NET_TEST(shutdown_closes_idle_connections_and_lets_busy_ones_finish)
{
    TCP_CLIENT(busy, .options.grace = FADEN_FOREVER);
    CLIENT(idle, .server = NULL);
    client_open(&busy);
    client_join(&idle, &busy);
    client_send(&idle, GET("/hello"));
    CHECK_STR(client_read(&idle, "hello"), HELLO);
    client_send(&busy, GET("/hold"));
    faden_sem_wait(&gates[0]);

    faden_cancel(busy.server);
    CHECK_STR(client_read_rest(&idle), "");
    CHECK_EQ(faden_dial(busy.address), -ECONNREFUSED);
    faden_sem_post(&gates[1], 1);
    CHECK_STR(client_read_rest(&busy), CLOSING_HELLO);
    client_close(&idle);
    client_close(&busy);
}

static int flush_and_hold(faden_http *http, void *unused)
{
    (void)unused;
    int error = faden_http_flush(http);
    return error < 0 ? error : hold_until_told(http, gates);
}

NET_TEST(shutdown_does_not_reset_a_client_that_has_sent_its_next_request)
{
    const faden_http_route holding[] = {{.handler = flush_and_hold}, {0}};
    CLIENT(busy, .routes = holding, .over_tcp = true, .options.grace = FADEN_FOREVER);
    client_open(&busy);
    client_send(&busy, GET("/"));
    faden_sem_wait(&gates[0]);
    client_send(&busy, GET("/"));

    faden_cancel(busy.server);
    for (int fd; (fd = faden_dial(busy.address)) >= 0;)
        faden_close(fd);
    faden_sem_post(&gates[1], 2);
    const char *replies = client_read_rest(&busy);
    CHECK_CONTAINS(replies, "5\nhello\n0\n\n");
    CHECK_CONTAINS(replies, "Connection: close\n\n5\nhello\n0\n\n");
    CHECK_EQ(faden_sem_try_wait(&gates[0]), 0);
    client_close(&busy);
}

NET_TEST(shutdown_cancels_a_handler_that_outlasts_the_grace)
{
    TCP_CLIENT(client, .options.grace = 10 * FADEN_MS);
    client_open(&client);
    client_send(&client, GET("/hold"));
    faden_sem_wait(&gates[0]);
    faden_cancel(client.server);
    const char *reply = client_read_rest(&client);
    CHECK(strcmp(reply, UNAVAILABLE) == 0 || *reply == '\0'); /* a stalled machine loses the 503 */
    client_close(&client);
}

FIBER_TEST(bad_routes_and_options_are_refused_and_the_listener_is_closed)
{
    const faden_http_route no_slash[] = {{.method = "GET", .path = "hello", .handler = say_hello},
                                         {0}};
    const faden_http_route no_handler[] = {{.method = "GET", .path = "/hello"}, {0}};
    const faden_http_options negative = {.idle_timeout = -1};
    CHECK_EQ(faden_http_serve(faden_listen("127.0.0.1:0"), NULL, no_slash), -EINVAL);
    CHECK_EQ(faden_http_serve(faden_listen("127.0.0.1:0"), NULL, no_handler), -EINVAL);
    CHECK_EQ(faden_http_serve(faden_listen("127.0.0.1:0"), NULL, NULL), -EINVAL);
    CHECK_EQ(faden_http_serve(faden_listen("127.0.0.1:0"), &negative, routes), -EINVAL);
    const faden_http_options others[] = {
        {.max_body = -1}, {.head_timeout = -1}, {.progress_timeout = -1}, {.grace = -1}};
    for (size_t i = 0; i < sizeof others / sizeof *others; i++)
        CHECK_EQ(faden_http_serve_stream(NULL, &others[i], routes), -EINVAL);

    const faden_http_options later_options = {.faden__reserved = {1}};
    const faden_http_route later_routes[] = {{.handler = say_hello, .faden__reserved = {1}}, {0}};
    CHECK_EQ(faden_http_serve_stream(NULL, &later_options, routes), -EINVAL);
    CHECK_EQ(faden_http_serve_stream(NULL, NULL, later_routes), -EINVAL);
}

TEST(serving_needs_a_fiber)
{
    faden_stream *near;
    faden_stream *far;
    CHECK_EQ(faden_http_serve(faden_listen("127.0.0.1:0"), NULL, routes), -EPERM);
    REQUIRE(faden_stream_pair(&near, &far, NULL) == 0);
    CHECK_EQ(faden_http_serve_stream(far, NULL, routes), -EPERM);
    faden_stream_close(near);
}
