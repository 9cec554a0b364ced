/* faden_http_forward, between a client and an upstream that both speak in raw bytes. */
#include "http/client/mock.h"

#include <stdio.h>
#include <stdlib.h>

#define GET "GET / HTTP/1.1\r\nHost: front\r\n"
#define FORWARDED \
    "X-Forwarded-For: 127.0.0.1\nX-Forwarded-Host: front\nX-Forwarded-Proto: http\nHost: MOCK\n"

struct gateway {
    struct mock *upstream;
    const char *prefix;
    faden_http_forward_options options;
    faden_time timeout;

    faden_http_route routes[2];
    struct mock front;
    int fd;
    faden_stream *stream; /* a client's */
    char text[2048];
};

static int forward(faden_http *http, void *arg)
{
    const struct gateway *gateway = arg;
    char url[200];
    (void)snprintf(url, sizeof url, "%s%s", gateway->upstream->url, gateway->prefix ?: "");
    FADEN_TIMEOUT(gateway->timeout ?: FADEN_FOREVER);
    return faden_http_forward_with(http, gateway->upstream->client, url, &gateway->options);
}

static void start(struct gateway *gateway)
{
    gateway->routes[0] = (faden_http_route){.handler = forward, .arg = gateway};
    gateway->front.routes = gateway->routes;
    mock_start(&gateway->front);
    gateway->fd = faden_dial(gateway->front.address);
    REQUIRE(faden_stream_open(&gateway->stream, gateway->fd) == 0);
}

static void hang_up(struct gateway *gateway)
{
    if (!gateway->stream)
        return;
    faden_stream_close(gateway->stream);
    faden_close(gateway->fd);
    gateway->stream = NULL;
}

static void stop(struct gateway *gateway)
{
    hang_up(gateway);
    mock_stop(&gateway->front);
}

#define GATEWAY(name, ...)                                                          \
    struct gateway name __attribute__((cleanup(stop))) = {.upstream = __VA_ARGS__}; \
    start(&(name))

/* Send, and read up to end; or to the end of the connection if that is NULL. The result has LF for
 * CRLF, and no Date. */
static const char *talk(struct gateway *gateway, const char *request, const char *end)
{
    FADEN_TIMEOUT(30 * FADEN_SEC);
    char *input;
    faden_stream_printf(gateway->stream, "%s", request);
    ssize_t size = end ? faden_stream_read_until(gateway->stream, &input, end, sizeof gateway->text)
                       : faden_stream_peek(gateway->stream, &input, sizeof gateway->text);
    if (size < 0)
        return ERROR((int)size);
    char *out = gateway->text;
    for (ssize_t i = 0; i < size; i++) {
        if (size - i > 37 && memcmp(input + i, "Date: ", 6) == 0)
            i += 36;
        else if (input[i] != '\r')
            *out++ = input[i];
    }
    *out = '\0';
    return gateway->text;
}

NET_TEST(a_request_passes_unchanged_but_for_the_fields_of_one_hop)
{
    MOCK(mock, REPLIES(FINE));
    GATEWAY(gateway, &mock, .prefix = "/base/");
    talk(&gateway,
         "PUT /a%2Fb//%7e?c=%20+\xc3\xa9 HTTP/1.1\r\nHost: front\r\nA: 1\r\nConnection: Hop\r\n"
         "Hop: 1\r\nConnection: X-Forwarded-For, skip\r\nSkip: 1\r\nKeep-Alive: 5\r\nTE: gzip\r\n"
         "Proxy-Authorization: a\r\nUpgrade: unlisted\r\nA: 2\r\nContent-Length: 2\r\n\r\nhi",
         "fine");
    CHECK_STR(mock_heard(&mock),
              "PUT /base/a%2Fb//%7e?c=%20+\xc3\xa9 HTTP/1.1\nA: 1\nA: 2\n" FORWARDED
              "Content-Length: 2\n\nhi");
    talk(&gateway, "GET http://front?q HTTP/1.1\r\nHost: other\r\n\r\n", "fine");
    CHECK_STR(mock_heard(&mock), "GET /base/?q HTTP/1.1\n" FORWARDED "\n");
    talk(&gateway, "OPTIONS * HTTP/1.1\r\nHost: front\r\n\r\n", "fine");
    CHECK_STR(mock_heard(&mock), "OPTIONS * HTTP/1.1\n" FORWARDED "\n");
    CHECK_CONTAINS(talk(&gateway, "CONNECT a:1 HTTP/1.1\r\nHost: a:1\r\n\r\n", "\n"), " 501 ");
}

NET_TEST(a_response_passes_unchanged_whatever_the_clients_options)
{
    MOCK(mock, .options.follow_redirects = true,
         REPLIES(
             "HTTP/1.1 302 Found\r\nLocation: /b\r\nSet-Cookie: a\r\nConnection: Hop\r\nHop: 1\r\n"
             "Keep-Alive: 5\r\nSet-Cookie: b\r\nContent-Encoding: gzip\r\nContent-Length: 4\r\n"
             "\r\nfine",
             SAYS(1000, ""), "HTTP/1.1 304 Same\r\nETag: \"a\"\r\n\r\n",
             "HTTP/1.0 200 OK\r\nContent-Type: a/b\r\n\r\nfine" CLOSE));
    GATEWAY(gateway, &mock);
    CHECK_STR(talk(&gateway, GET "\r\n", "fine"),
              "HTTP/1.1 302 Found\nLocation: /b\nSet-Cookie: a\nSet-Cookie: b\n"
              "Content-Encoding: gzip\nContent-Length: 4\n\nfine");
    CHECK_STR(talk(&gateway, "HEAD / HTTP/1.1\r\nHost: front\r\n\r\n", "\r\n\r\n"),
              "HTTP/1.1 200 OK\nContent-Length: 1000\n\n");
    CHECK_STR(talk(&gateway, GET "\r\n", "\r\n\r\n"), "HTTP/1.1 304 Not Modified\nETag: \"a\"\n\n");
    CHECK_STR(talk(&gateway, GET "\r\n", "0\r\n\r\n"),
              "HTTP/1.1 200 OK\nContent-Type: a/b\nTransfer-Encoding: chunked\n\n4\nfine\n0\n\n");
}

NET_TEST(a_clients_own_forwarding_fields_are_trusted_only_if_asked)
{
    const char *request = GET "X-Forwarded-For: a\r\nX-Forwarded-Proto: https\r\nForwarded: b\r\n"
                              "X_Forwarded_For: c\r\nX-Real-IP: d\r\nx-forwarded-for: e\r\n\r\n";
    MOCK(mock, REPLIES(FINE));
    GATEWAY(wary, &mock);
    talk(&wary, request, "fine");
    CHECK_STR(mock_heard(&mock), "GET / HTTP/1.1\n" FORWARDED "\n");

    GATEWAY(trusting, &mock, .options.trust_forwarded = true);
    talk(&trusting, request, "fine");
    CHECK_STR(mock_heard(&mock),
              "GET / HTTP/1.1\nX-Forwarded-Proto: https\nForwarded: b\n"
              "X_Forwarded_For: c\nX-Real-IP: d\nX-Forwarded-For: a, e, 127.0.0.1\n"
              "X-Forwarded-Host: front\nHost: MOCK\n\n");
}

static int rewrite(faden_http *http, const faden_http_response *response, void *server)
{
    int status = faden_http_response_status(response);
    if (status == 200)
        return faden_http_set_header(http, "Server", server);
    return status == 500 ? faden_http_error(http, 503) : -EIO;
}

NET_TEST(a_handler_can_change_what_passes)
{
    MOCK(mock, REPLIES("HTTP/1.1 200 OK\r\nServer: old\r\nContent-Length: 4\r\n\r\nfine",
                       "HTTP/1.1 500 Oh\r\nContent-Length: 6\r\n\r\nsecret",
                       "HTTP/1.1 404 Oh\r\nContent-Length: 6\r\n\r\nsecret"));
    GATEWAY(gateway, &mock,
            .options = {.target = "/other?a",
                        .headers = FIELDS({"cookie", NULL}, {"A", "new"}, {"Host", "kept"},
                                          {"X-Forwarded-For", NULL}, {"X-Forwarded-Host", NULL}),
                        .on_response = rewrite,
                        .arg = "new"});
    CHECK_STR(talk(&gateway, GET "Cookie: c\r\nA: old\r\n\r\n", "fine"),
              "HTTP/1.1 200 OK\nServer: new\nContent-Length: 4\n\nfine");
    CHECK_STR(mock_heard(&mock),
              "GET /other?a HTTP/1.1\nX-Forwarded-Proto: http\nA: new\nHost: kept\n\n");
    CHECK_STR(FETCH(&gateway.front), "503 503 Service Unavailable\n");
    CHECK_STR(FETCH(&gateway.front), "500 500 Internal Server Error\n");

    GATEWAY(careless, &mock, .options.target = "/a HTTP/1.1\r\nB: c");
    CHECK_CONTAINS(FETCH(&careless.front), "500 ");
    CHECK_EQ(mock.requests, 3);
}

NET_TEST(a_name_with_underscores_does_not_pass_for_a_field_that_is_withheld)
{
    MOCK(mock, REPLIES(FINE));
    GATEWAY(gateway, &mock, .options.headers = FIELDS({"X-User", "guest"}, {"X_Role", NULL}));
    talk(&gateway,
         GET "x_user: root\r\nX-Role: admin\r\nContent_Length: 9\r\nTransfer_Encoding: gzip\r\n"
             "X_Other: a\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nhi\r\n0\r\nX_User: root\r\n\r\n",
         "fine");
    CHECK_STR(mock_heard(&mock),
              "GET / HTTP/1.1\nX_Other: a\nX-Forwarded-For: 127.0.0.1\nX-Forwarded-Host: front\n"
              "X-Forwarded-Proto: http\nX-User: guest\nHost: MOCK\nTransfer-Encoding: chunked\n\n"
              "2\nhi\n0\n\n");
}

static int forbid(faden_http *http, const faden_http_response *response, void *unused)
{
    (void)unused;
    int error = faden_http_response_status(response) == 101 ? 0 : faden_http_reset(http);
    return error < 0 ? error : faden_http_set_status(http, 403);
}

NET_TEST(a_handler_can_withhold_a_body_or_an_upgrade_without_writing_a_body)
{
    MOCK(mock, REPLIES(SAYS(6, "secret"), "HTTP/1.1 101 Go\r\nUpgrade: chat\r\n\r\nsecret" CLOSE));
    GATEWAY(gateway, &mock, .options.on_response = forbid);
    CHECK_STR(FETCH(&gateway.front), "403 ");
    CHECK_STR(
        FETCH(&gateway.front, .headers = FIELDS({"Connection", "Upgrade"}, {"Upgrade", "chat"})),
        "403 ");
}

static int forward_twice(faden_http *http, void *arg)
{
    const struct mock *upstream = arg;
    CHECK_EQ(faden_http_forward(http, upstream->client, upstream->url), -FADEN_EHTTP_NO_RESPONSE);
    int error = faden_http_forward(http, upstream->client, upstream->url);
    return error == -EALREADY ? faden_http_error(http, 409) : error;
}

NET_TEST(a_request_is_not_forwarded_with_only_the_rest_of_its_body)
{
    MOCK(mock, REPLIES(CLOSE, FINE CLOSE, CLOSE, FINE));
    MOCK(front,
         .routes = (const faden_http_route[]){{.handler = forward_twice, .arg = &mock}, {0}});
    CHECK_STR(FETCH(&front), "200 fine");
    CHECK_CONTAINS(FETCH(&front, .read_body = give_filler, .read_arg = &(int64_t){2}), "409 ");
    CHECK_EQ(mock.connections, 3);
}

NET_TEST(a_head_and_each_event_pass_without_delay)
{
    MOCK(mock, REPLIES(IN_CHUNKS PAUSE "3\r\none\r\n3\r\n" PAUSE "two\r\n" PAUSE "0\r\n\r\n"));
    GATEWAY(gateway, &mock);
    CHECK_STR(talk(&gateway, GET "\r\n", "\r\n\r\n"),
              "HTTP/1.1 200 OK\nTransfer-Encoding: chunked\n\n");
    const char *const ends[] = {"one\r\n", "two\r\n", "0\r\n\r\n"};
    for (int i = 0; i < 3; i++) {
        mock_resume(&mock);
        CHECK_CONTAINS(talk(&gateway, "", ends[i]), "\n");
    }
}

NET_TEST(trailers_pass_both_ways_but_bring_back_no_dropped_field)
{
    MOCK(mock, REPLIES(IN_CHUNKS "4\r\nfine\r\n0\r\nSum: 2\r\nConnection: close\r\n\r\n"));
    GATEWAY(gateway, &mock, .options.headers = FIELDS({"User", NULL}));
    CHECK_STR(talk(&gateway,
                   GET "TE: gzip, trailers\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nhi\r\n0\r\n"
                       "X-Forwarded-For: a\r\nSum: 1\r\nUser: root\r\n\r\n",
                   "Sum: 2\r\n\r\n"),
              "HTTP/1.1 200 OK\nTransfer-Encoding: chunked\n\n4\nfine\n0\nSum: 2\n\n");
    CHECK_CONTAINS(mock_heard(&mock), "TE: trailers\nHost: MOCK\nTransfer-Encoding: chunked\n\n"
                                      "2\nhi\n0\nSum: 1\n\n");
}

/* After the head, it sends back all that comes. */
static int echo_raw(faden_stream *stream, struct mock *mock)
{
    char piece[32 * 1024];
    mock_hear(stream, mock);
    faden_stream_printf(stream, "%s", mock->replies[0]);
    for (ssize_t got; (got = faden_stream_read(stream, piece, sizeof piece)) > 0;)
        faden_stream_write(stream, piece, (size_t)got);
    return (int)faden_stream_printf(stream, "bye");
}

NET_TEST(both_bodies_stream_at_once)
{
    MOCK(mock, .talk = echo_raw, .ignores_bodies = true, REPLIES(IN_CHUNKS));
    GATEWAY(gateway, &mock);
    CHECK_STR(talk(&gateway, GET "Expect: 100-continue\r\nTransfer-Encoding: chunked\r\n\r\n",
                   "\r\n\r\n"),
              "HTTP/1.1 100 Continue\n\n");
    CHECK_CONTAINS(talk(&gateway, "3\r\none\r\n", "one"), "200 OK");
    CHECK_STR(mock_heard(&mock), "GET / HTTP/1.1\n" FORWARDED "Transfer-Encoding: chunked\n\n");

    faden_http_response *response =
        OPEN(&gateway.front, .read_body = give_filler, .read_arg = &(int64_t){LONG_BODY});
    CHECK_EQ(count_body(response), LONG_BODY);
    faden_http_response_close(response);
}

NET_TEST(an_early_answer_to_a_long_body_reaches_the_client)
{
    MOCK(mock, .ignores_bodies = true,
         REPLIES("HTTP/1.1 413 No\r\nContent-Length: 3\r\n\r\nbig" CLOSE));
    GATEWAY(gateway, &mock);
    CHECK_STR(FETCH(&gateway.front, .read_body = give_filler, .read_arg = &(int64_t){LONG_BODY},
                    .read_size = LONG_BODY),
              "413 big");
}

NET_TEST(an_upgrade_joins_the_two_connections)
{
    MOCK(mock, .talk = echo_raw,
         REPLIES("HTTP/1.1 101 Go\r\nConnection: upgrade\r\nUpgrade: chat\r\nKey: a\r\n\r\nhi "));
    GATEWAY(gateway, &mock);
    CHECK_STR(
        talk(&gateway, GET "Connection: keep-alive, Upgrade\r\nUpgrade: chat\r\n\r\nearly",
             "early"),
        "HTTP/1.1 101 Switching Protocols\nConnection: Upgrade\nUpgrade: chat\nKey: a\n\nhi early");
    CHECK_STR(mock_heard(&mock),
              "GET / HTTP/1.1\nX-Forwarded-For: 127.0.0.1\nX-Forwarded-Host: front\n"
              "X-Forwarded-Proto: http\nConnection: Upgrade\nUpgrade: chat\n"
              "Host: MOCK\n\n");
    CHECK_STR(talk(&gateway, "late", "late"), "late");
    faden_shutdown(gateway.fd, SHUT_WR);
    CHECK_STR(talk(&gateway, "", NULL), "bye");

    GATEWAY(other, &mock);
    CHECK_CONTAINS(talk(&other, GET "Connection: Upgrade\r\nUpgrade: h2c\r\n\r\n", "\n"), " 502 ");
    CHECK_STR(mock_heard(&mock), "GET / HTTP/1.1\n" FORWARDED "\n");
}

NET_TEST(an_upstream_that_fails_gives_502_or_504)
{
    MOCK(mock, REPLIES(CLOSE, "junk\r\n", "HTTP/1.1 600 Odd\r\n\r\n" CLOSE, IN_CHUNKS "z"));
    GATEWAY(gateway, &mock);
    for (int i = 0; i < 4; i++)
        CHECK_STR(FETCH(&gateway.front), "502 502 Bad Gateway\n");

    struct mock gone = {REPLIES(FINE)};
    GATEWAY(refused, &gone);
    mock_start(&gone);
    mock_stop(&gone);
    gone.client = mock.client;
    CHECK_STR(FETCH(&refused.front), "502 502 Bad Gateway\n");

    MOCK(stalled, REPLIES(HOLD));
    GATEWAY(hasty, &stalled, .timeout = 10 * FADEN_MS);
    CHECK_STR(FETCH(&hasty.front), "504 504 Gateway Timeout\n");
}

NET_TEST(an_upstream_that_dies_mid_body_gives_a_reply_that_is_visibly_cut)
{
    MOCK(mock, REPLIES(IN_CHUNKS "2\r\nfi\r\n" CLOSE, SAYS(4, "fi") CLOSE));
    GATEWAY(gateway, &mock);
    CHECK_STR(FETCH(&gateway.front), ERROR(FADEN_ETRUNCATED));
    CHECK_STR(FETCH(&gateway.front), ERROR(FADEN_ETRUNCATED));
}

NET_TEST(the_upstream_request_ends_when_the_client_leaves)
{
    MOCK(mock, REPLIES(PAUSE HOLD, IN_CHUNKS PAUSE HOLD));
    for (int i = 0; i < 2; i++) {
        GATEWAY(gateway, &mock);
        faden_stream_printf(gateway.stream, GET "\r\n");
        faden_stream_flush(gateway.stream);
        mock_resume(&mock);
        hang_up(&gateway);
        mock_await_end(&mock);
    }
}
