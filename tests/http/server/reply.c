/* What a handler can make of its reply. */
#include "http/date.h"
#include "http/server/client.h"

#include <time.h>

#define CHUNKED_OK "HTTP/1.1 200 OK\n" PLAIN "Transfer-Encoding: chunked\n\n"
#define SERVER_ERROR                                                                          \
    "HTTP/1.1 500 Internal Server Error\n" PLAIN "Content-Length: 26\n\n500 Internal Server " \
    "Error\n"

/* Declares a client of a server that has only one handler, besides /hello. */
#define CLIENT_OF(subject, ...)                                                                \
    const faden_http_route routes[] = {                                                        \
        {.method = "GET", .path = "/hello", .handler = say_hello}, {.handler = subject}, {0}}; \
    CLIENT(client, .routes = routes, __VA_ARGS__)

HANDLER(set_everything)
{
    CHECK_EQ(faden_http_printf(http, "%d", 12), 0);
    CHECK_EQ(faden_http_write(http, NULL, 0), 0);
    CHECK_EQ(faden_http_set_status(http, 299), 0);
    CHECK_EQ(faden_http_add_header(http, "content-type", "a/b"), 0);
    CHECK_EQ(faden_http_add_header(http, "Set-Cookie", "a"), 0);
    CHECK_EQ(faden_http_add_header(http, "Set-Cookie", "b\tc"), 0);
    CHECK_EQ(faden_http_add_header(http, "Date", "today"), 0);
    return faden_http_add_header(http, "Connection", "close");
}

VIRTUAL_TEST(a_short_reply_can_be_shaped_in_any_order)
{
    CLIENT_OF(set_everything);
    CHECK_STR(client_ask(&client, GET("/") GET("/hello")),
              "HTTP/1.1 299 \ncontent-type: a/b\nSet-Cookie: a\nSet-Cookie: b\tc\nDate: today\n"
              "Content-Length: 2\nConnection: close\n\n12");
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, a_reply_carries_the_present_date)
{
    if (test_is_simulated())
        SKIP("a simulation has a date of its own");
    CLIENT_OF(say_hello);
    client_open(&client);
    int64_t before = time(NULL);
    client_send(&client, GET("/"));
    client_read(&client, "Date: ");
    char date[FADEN__HTTP_DATE_SIZE + 1] = "";
    int64_t sent = 0;
    faden_stream_read_exact(client.stream, date, FADEN__HTTP_DATE_SIZE);
    CHECK(faden__http_parse_date(date, before, &sent) && sent >= before && sent <= time(NULL));
    client_close(&client);
}

HANDLER(set_unsound_things)
{
    static const char *const fields[][2] = {
        {"A", "b\r\nC: d"},
        {"A", "b\n"},
        {"A", "\rb"},
        {"A", "\x7f"},
        {"A\r\nB", "c"},
        {"A: b", "c"},
        {"A ", "b"},
        {"", "b"},
        {"content-length", "1"},
        {"Transfer-Encoding", "a"},
    };
    for (size_t i = 0; i < sizeof fields / sizeof *fields; i++)
        CHECK_EQ(faden_http_add_header(http, fields[i][0], fields[i][1]), -EINVAL);
    CHECK_EQ(faden_http_set_status(http, 100), -EINVAL);
    CHECK_EQ(faden_http_error(http, 600), -EINVAL);
    CHECK_EQ(faden_http_set_length(http, -1), -EINVAL);
    return say_hello(http, NULL);
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, a_line_break_in_a_header_is_refused_like_all_that_is_unsound)
{
    CLIENT_OF(set_unsound_things);
    CHECK_STR(client_ask(&client, GET("/")), HELLO);
}

HANDLER(flush_and_go_on)
{
    faden_stream *stream;
    faden_http_printf(http, "0123456789ab");
    CHECK_EQ(faden_http_take_over(http, &stream), -EALREADY);
    CHECK_EQ(faden_http_flush(http), 0);
    CHECK_EQ(faden_http_flush(http), 0);
    CHECK_EQ(faden_http_set_status(http, 201), -EALREADY);
    CHECK_EQ(faden_http_add_header(http, "A", "b"), -EALREADY);
    CHECK_EQ(faden_http_set_length(http, 20), -EALREADY);
    CHECK_EQ(faden_http_error(http, 500), -EALREADY);
    faden_http_printf(http, "c");
    faden_http_printf(http, "d");
    return (int)query_number(http, "result");
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, a_flush_settles_the_head_and_the_rest_goes_in_chunks)
{
    CLIENT_OF(flush_and_go_on);
    CHECK_STR(client_ask(&client, GET("/") GET("/hello")),
              CHUNKED_OK "c\n0123456789ab\n2\ncd\n0\n\n" HELLO);
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, a_failure_after_the_head_leaves_the_reply_unfinished)
{
    CLIENT_OF(flush_and_go_on);
    CHECK_STR(client_ask(&client, GET("/?result=-5") GET("/hello")),
              CHUNKED_OK "c\n0123456789ab\n");
}

HANDLER(write_zeros)
{
    if (faden_http_query(http, "promise"))
        faden_http_set_length(http, query_number(http, "promise"));
    return faden_http_printf(http, "%0*d", (int)query_number(http, "size"), 7);
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, a_body_gets_a_length_if_it_is_short_or_promised)
{
    CLIENT_OF(write_zeros);
    CHECK_CONTAINS(client_ask(&client, GET("/?size=16384")), "Content-Length: 16384\n\n000");
    CHECK_CONTAINS(client_ask(&client, GET("/?size=16385")),
                   uses_http2 ? CHUNKED_OK "4000\n000" : CHUNKED_OK "4001\n000");
    const char *replies = client_ask(&client, GET("/?size=300000&promise=300000") GET("/hello"));
    CHECK_EQ(strlen(replies), strlen(OK(300000, "") HELLO) + 300000);
    CHECK_CONTAINS(replies, "0007" HELLO);
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, a_broken_promise_of_length_is_a_failure)
{
    CLIENT_OF(write_zeros);
    CHECK_STR(
        client_ask(&client, GET("/?size=2&promise=1") GET("/?size=2&promise=3") GET("/hello")),
        SERVER_ERROR SERVER_ERROR HELLO);
    CHECK(!strstr(client_ask(&client, GET("/?size=20000&promise=20001") GET("/hello")), "hello"));
    CHECK_STR(client_ask(&client, REQUEST("HEAD /?size=2&promise=3") "\r\n"), OK(3, ""));
}

HANDLER(write_nothing)
{
    (void)http;
    return 0;
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, head_is_not_told_a_length_that_the_handler_never_gave)
{
    CLIENT_OF(write_nothing);
    CHECK_STR(client_ask(&client, REQUEST("HEAD /") "\r\n" GET("/")),
              "HTTP/1.1 200 OK\n\nHTTP/1.1 200 OK\nContent-Length: 0\n\n");
}

HANDLER(fail_halfway)
{
    faden_http_add_header(http, "Content-Encoding", "gzip");
    faden_http_add_header(http, "WWW-Authenticate", "Basic");
    faden_http_add_header(http, "Content-Type", "a/b");
    faden_http_set_length(http, 100);
    faden_http_printf(http, "secret");
    int result = (int)query_number(http, "result");
    return result < 0 ? result : faden_http_error(http, 401);
}

static void note_error(faden_http *http, int error, void *noted)
{
    CHECK_STR(faden_http_path(http), "/");
    *(int *)noted = error;
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, an_error_replaces_what_was_written)
{
    int noted = 0;
    CLIENT_OF(fail_halfway, .options = {.log_error = note_error, .log_arg = &noted});
    CHECK_STR(client_ask(&client, GET("/")),
              "HTTP/1.1 401 Unauthorized\nWWW-Authenticate: Basic\n" PLAIN
              "Content-Length: 17\n\n401 Unauthorized\n");
    CHECK_EQ(noted, 0);
#define FAILURE                                                           \
    "HTTP/1.1 500 Internal Server Error\nWWW-Authenticate: Basic\n" PLAIN \
    "Content-Length: 26\n\n500 Internal Server Error\n"
    CHECK_STR(client_ask(&client, GET("/?result=-2")), FAILURE);
    CHECK_EQ(noted, -ENOENT);
    CHECK_STR(client_ask(&client, GET("/?result=-13")), FAILURE);
    CHECK_EQ(noted, -EACCES);
    CHECK_STR(client_ask(&client, GET("/?result=-5") GET("/hello")), FAILURE HELLO);
    CHECK_EQ(noted, -EIO);
}

static int ticker_result;

HANDLER(tick)
{
    CHECK_EQ(faden_http_send_event(http, "a\nb", NULL, "c"), -EINVAL);
    CHECK_EQ(faden_http_send_event(http, NULL, "a\r", "c"), -EINVAL);
    ticker_result = faden_http_send_event(http, "tick", "1", "a\r\n\revent: b\n");
    while (ticker_result == 0 && faden_sleep(3600 * FADEN_SEC) == 0)
        ticker_result = faden_http_send_event(http, NULL, NULL, NULL);
    return ticker_result;
}

VIRTUAL_TEST(events_arrive_at_once_and_end_when_the_client_leaves)
{
#define EVENTS                                                                    \
    "HTTP/1.1 200 OK\nCache-Control: no-cache\nContent-Type: text/event-stream\n" \
    "Transfer-Encoding: chunked\n\n"
    CLIENT_OF(tick, .options.grace = FADEN_FOREVER);
    faden_time start = faden_now();
    client_open(&client);
    client_send(&client, GET("/"));
    CHECK_STR(client_read(&client, "\n\n"),
              EVENTS "38\nevent: tick\nid: 1\ndata: a\ndata: \ndata: event: b\ndata: \n\n");
    CHECK_EQ(faden_now(), start);
    CHECK_STR(client_read(&client, "\n\n"), "\n3\n:\n\n");
    client_leave(&client);
    faden_sleep(7200 * FADEN_SEC);
    CHECK_EQ(ticker_result, -EPIPE);
    client_close(&client);

    CHECK_STR(client_ask(&client, REQUEST("HEAD /") "\r\n" GET("/hello")), EVENTS HELLO);
}

HANDLER(send_an_event_and_sleep)
{
    CHECK_EQ(faden_http_send_event(http, NULL, NULL, "a"), 0);
    return faden_sleep(query_number(http, "ms") * FADEN_MS);
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, a_shutdown_ends_an_event_stream_at_once_and_in_good_order)
{
    int noted = 0;
    CLIENT_OF(send_an_event_and_sleep, .options = {.log_error = note_error, .log_arg = &noted});
    faden_time start = faden_now();
    client_open(&client);
    client_send(&client, GET("/?ms=99999"));
    CHECK_STR(client_read(&client, "\n\n"), EVENTS "9\ndata: a\n\n");
    faden_cancel(client.server);
    CHECK_STR(client_read_rest(&client), "\n0\n\n");
    CHECK_EQ(faden_now(), start);
    CHECK_EQ(noted, 0);
    client_close(&client);
}

HANDLER(send_events_without_pause)
{
    static char data[100000];
    memset(data, 'a', sizeof data - 1);
    const char *tail = data + sizeof data - 1 - query_number(http, "size");
    int error;
    while ((error = faden_http_send_event(http, NULL, NULL, tail)) == 0)
        continue;
    return error;
}

static void check_busy_stream_ends_well(const char *request)
{
    static const char ending[] = "\n\n\n0\n\n";
    CLIENT_OF(send_events_without_pause, .pair.capacity = 1000);
    client_open(&client);
    client_send(&client, request);
    client_read(&client, "a\n");
    faden_sleep(FADEN_SEC);
    faden_cancel(client.server);
    faden_sleep(FADEN_SEC);
    const char *rest = client_read_rest(&client);
    CHECK(strstr(rest, ending) == rest + strlen(rest) - strlen(ending));
    client_close(&client);
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, a_shutdown_that_strikes_during_an_event_lets_it_finish)
{
    check_busy_stream_ends_well(GET("/?size=10"));
    check_busy_stream_ends_well(GET("/?size=99999"));
}

HANDLER(send_an_event_too_late)
{
    CHECK_EQ(faden_http_send_event(http, NULL, NULL, "a"), 0);
    faden_sleep(FADEN_FOREVER);
    return faden_http_send_event(http, NULL, NULL, "b");
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, an_event_that_is_refused_at_shutdown_does_not_spoil_the_end)
{
    CLIENT_OF(send_an_event_too_late);
    client_open(&client);
    client_send(&client, GET("/"));
    client_read(&client, "\n\n");
    faden_cancel(client.server);
    CHECK_STR(client_read_rest(&client), "\n0\n\n");
    client_close(&client);
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, a_request_after_an_event_stream_has_its_grace)
{
    const faden_http_route routes[] = {
        {.method = "GET", .path = "/later", .handler = say_hello_later},
        {.method = "GET", .path = "/", .handler = send_an_event_and_sleep},
        {0}};
    CLIENT(client, .routes = routes);
    client_open(&client);
    client_send(&client, GET("/") GET("/later?ms=2000"));
    faden_sleep(FADEN_SEC);
    faden_cancel(client.server);
    CHECK_CONTAINS(client_read_rest(&client), HELLO);
    client_close(&client);
}

HANDLER(switch_to_lines)
{
    faden_stream *stream;
    faden_http_set_status(http, 101);
    faden_http_add_header(http, "Connection", "Upgrade");
    faden_http_add_header(http, "Upgrade", "lines");
    REQUIRE(faden_http_take_over(http, &stream) == 0);
    CHECK_EQ(faden_http_write(http, "a", 1), -EPIPE);
    char *line;
    for (ssize_t size; (size = faden_stream_read_until(stream, &line, "\n", 99)) > 1;)
        faden_stream_printf(stream, "<%.*s>", (int)size - 1, line);
    return (int)faden_stream_printf(stream, "bye");
}

VIRTUAL_TEST(a_handler_can_take_over_the_connection_with_no_byte_lost)
{
    CLIENT_OF(switch_to_lines);
    client_open(&client);
    client_send(&client, GET("/hello") GET("/") "early\n");
    CHECK_STR(client_read(&client, ">"), HELLO
              "HTTP/1.1 101 Switching Protocols\nConnection: Upgrade\nUpgrade: lines\n\n<early>");
    faden_sleep(3600 * FADEN_SEC);
    client_send(&client, "late\n\n" GET("/hello"));
    CHECK_STR(client_read_rest(&client), "<late>bye");
    client_close(&client);
}

VIRTUAL_TEST(a_client_that_expects_100_gets_it_before_101)
{
    CLIENT_OF(switch_to_lines);
    CHECK_CONTAINS(
        client_ask(&client, REQUEST("PUT /") "Expect: 100-continue\r\nContent-Length: 1\r\n\r\n"),
        "HTTP/1.1 100 Continue\n\nHTTP/1.1 101 ");
}
