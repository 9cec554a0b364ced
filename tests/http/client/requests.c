/* What the client sends, and where. */
#include "http/client/mock.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

NET_TEST(a_request_has_the_callers_method_fields_and_body)
{
    MOCK(mock, REPLIES(FINE));
    CHECK_STR(FETCH(&mock, .url = mock_url(&mock, "?a=b#c")), "200 fine");
    CHECK_STR(mock_heard(&mock), "GET /?a=b HTTP/1.1\nHost: MOCK\n\n");
    CHECK_CONTAINS(mock.heard, "User-Agent: faden\r\n");

    FETCH(&mock, .body = "abc", .body_size = 3,
          .headers = FIELDS({"A", "1"}, {"A", "2"}, {"host", "other"}, {"User-Agent", NULL}));
    CHECK_STR(mock.heard, "POST / HTTP/1.1\r\nA: 1\r\nA: 2\r\nhost: other\r\nContent-Length: 3\r\n"
                          "\r\nabc");
    FETCH(&mock, .method = "PUT");
    CHECK_STR(mock_heard(&mock), "PUT / HTTP/1.1\nHost: MOCK\nContent-Length: 0\n\n");
    FETCH(&mock, .method = "REPORT", .read_body = give_filler, .read_arg = &(int64_t){17});
    CHECK_STR(mock_heard(&mock), "REPORT / HTTP/1.1\nHost: MOCK\nTransfer-Encoding: chunked\n\n"
                                 "11\nxxxxxxxxxxxxxxxxx\n0\n\n");
    FETCH(&mock, .read_body = give_filler, .read_arg = &(int64_t){17}, .read_size = 2);
    CHECK_STR(mock_heard(&mock), "POST / HTTP/1.1\nHost: MOCK\nContent-Length: 2\n\nxx");
}

NET_TEST(nothing_that_the_caller_gives_can_add_a_line)
{
    MOCK(mock, REPLIES(FINE));
    CHECK_STR(FETCH(&mock, .url = mock_url(&mock, "/\r\nA:b")), ERROR(FADEN_EURL_CHARACTER));
    const faden_http_request bad[] = {
        {.method = "GET / HTTP/1.1\r\n"},
        {.method = ""},
        {.method = "CONNECT"},
        {.headers = FIELDS({"A", "b\r\nC: d"})},
        {.headers = FIELDS({"A", "b\nC: d"})},
        {.headers = FIELDS({"A: b\r\nC", "d"})},
        {.headers = FIELDS({"", "d"})},
        {.headers = FIELDS({"content-length", "0"})},
        {.headers = FIELDS({"Transfer-Encoding", "chunked"})},
        {.headers = FIELDS({"Host", "a"}, {"Host", "b"})},
        {.body_size = 1},
        {.body = "", .read_body = give_filler},
        {.read_size = 1},
        {.faden__reserved[7] = 1},
    };
    for (size_t i = 0; i < sizeof bad / sizeof *bad; i++)
        CHECK_STR(mock_fetch(&mock, bad[i]), ERROR(EINVAL));
    CHECK_EQ(mock.connections, 0);
}

NET_TEST(a_user_and_password_become_basic_credentials)
{
    MOCK(mock, REPLIES(FINE));
    char url[200];
    (void)snprintf(url, sizeof url, "HTTP://Aladdin:open%%20sesame@%s", mock.address);
    FETCH(&mock, .url = url);
    CHECK_STR(mock_heard(&mock),
              "GET / HTTP/1.1\nHost: MOCK\nAuthorization: Basic QWxhZGRpbjpvcGVuIHNlc2FtZQ==\n\n");
    FETCH(&mock, .url = url, .headers = FIELDS({"Authorization", "Bearer a"}));
    CHECK_STR(mock_heard(&mock), "GET / HTTP/1.1\nAuthorization: Bearer a\nHost: MOCK\n\n");
}

NET_TEST(a_unix_socket_stands_in_for_the_urls_host)
{
    char address[64];
    (void)snprintf(address, sizeof address, "unix:@faden-client-%d", (int)getpid());
    MOCK(mock, REPLIES(FINE), .listen = address, .options.address = address);
    CHECK_STR(FETCH(&mock, .url = "http://[::1]:80/info"), "200 fine");
    CHECK_STR(mock_heard(&mock), "GET /info HTTP/1.1\nHost: [::1]\n\n");
}

NET_TEST(a_proxy_gets_the_whole_url_and_its_own_credentials)
{
    MOCK(proxy, REPLIES(FINE));
    char url[200];
    (void)snprintf(url, sizeof url, "http://me@%s", proxy.address);
    MOCK(mock, REPLIES(FINE), .options.proxy = url);
    CHECK_STR(FETCH(&mock, .url = "http://far.test:81/a?b"), "200 fine");
    CHECK_STR(mock_heard(&proxy), "GET http://far.test:81/a?b HTTP/1.1\nHost: far.test:81\n"
                                  "Proxy-Authorization: Basic bWU6\n\n");
}

NET_TEST(a_server_that_cannot_be_reached_gives_the_reason)
{
    struct mock gone = {REPLIES(FINE)};
    mock_start(&gone);
    mock_stop(&gone);
    REQUIRE(faden_http_client_new(&gone.client, NULL) == 0);
    CHECK_STR(FETCH(&gone), ERROR(ECONNREFUSED));
    CHECK_STR(FETCH(&gone, .url = "https://127.0.0.1"), ERROR(FADEN_EHTTP_NO_TLS));
    faden_http_client_free(gone.client);
}

static int make_client(faden_http_client_options options)
{
    faden_http_client *client = NULL;
    int error = faden_http_client_new(&client, &options);
    faden_http_client_free(client);
    return error;
}

#define MAKE_CLIENT(...) make_client((faden_http_client_options){__VA_ARGS__})

TEST(bad_options_are_refused)
{
    CHECK_EQ(MAKE_CLIENT(.idle_timeout = -1), -EINVAL);
    CHECK_EQ(MAKE_CLIENT(.faden__reserved[15] = 1), -EINVAL);
    CHECK_EQ(MAKE_CLIENT(.address = "nowhere"), -FADEN_EADDR_NO_PORT);
    CHECK_EQ(MAKE_CLIENT(.proxy = "proxy:3128"), -FADEN_EURL_SCHEME);
    CHECK_EQ(MAKE_CLIENT(.proxy = "https://proxy"), -EINVAL);
    CHECK_EQ(MAKE_CLIENT(.proxy = "http://proxy", .address = ":80"), -EINVAL);
}

static int echo(faden_http *http, void *unused)
{
    (void)unused;
    char piece[32 * 1024];
    ssize_t result;
    while ((result = faden_http_read(http, piece, sizeof piece)) > 0 &&
           (result = faden_http_write(http, piece, (size_t)result)) == 0)
        continue;
    return (int)result;
}

NET_TEST(a_long_body_goes_out_while_its_echo_comes_back)
{
    MOCK(mock, .routes = (const faden_http_route[]){{.handler = echo}, {0}});
    faden_http_response *response =
        OPEN(&mock, .read_body = give_filler, .read_arg = &(int64_t){LONG_BODY});
    CHECK_EQ(count_body(response), LONG_BODY);
    faden_http_response_close(response);
}

NET_TEST(an_answer_that_comes_before_a_long_body_is_read_is_the_response)
{
    char *body = calloc(1, LONG_BODY);
    MOCK(mock, .ignores_bodies = true,
         REPLIES("HTTP/1.1 413 No\r\nContent-Length: 3\r\n\r\nbig" CLOSE,
                 "HTTP/1.1 401 No\r\nContent-Length: 3\r\n\r\nwho" PAUSE, FINE));
    CHECK_STR(FETCH(&mock, .body = body, .body_size = LONG_BODY), "413 big");
    CHECK_STR(FETCH(&mock, .body = body, .body_size = LONG_BODY), "401 who");
    CHECK_STR(FETCH(&mock), "200 fine");
    CHECK_EQ(mock.connections, 3);
    free(body);
}

static int accept_then_read(faden_stream *stream, struct mock *mock)
{
    char piece[32 * 1024];
    mock_hear(stream, mock);
    faden_stream_printf(stream, "HTTP/1.1 202 Accepted\r\nContent-Length: 0\r\n\r\n");
    for (ssize_t got; (got = faden_stream_read(stream, piece, sizeof piece)) > 0;)
        mock->requests += (int)got;
    return 0;
}

static ssize_t give_filler_slowly(void *left, void *buf, size_t size)
{
    return faden_sleep(FADEN_MS) ?: give_filler(left, buf, size < 100 ? size : 100);
}

NET_TEST(a_body_that_is_accepted_early_is_still_sent_whole)
{
    MOCK(mock, .talk = accept_then_read, .ignores_bodies = true);
    CHECK_STR(FETCH(&mock, .read_body = give_filler_slowly, .read_arg = &(int64_t){1000},
                    .read_size = 1000, .headers = FIELDS({"Connection", "close"})),
              "202 ");
    mock_await_end(&mock);
    CHECK_EQ(mock.requests, 1000);
}

static ssize_t fail_to_give(void *unused, void *buf, size_t size)
{
    (void)unused, (void)buf, (void)size;
    return -EIO;
}

NET_TEST(a_source_that_fails_or_falls_short_fails_the_fetch)
{
    MOCK(mock, REPLIES(FINE));
    CHECK_STR(FETCH(&mock, .read_body = fail_to_give), ERROR(EIO));
    CHECK_STR(FETCH(&mock, .read_body = give_filler, .read_arg = &(int64_t){4}, .read_size = 5),
              ERROR(ENODATA));
    mock_await_end(&mock);
    mock_await_end(&mock);
    CHECK_EQ(mock.requests, 0);
}

NET_TEST(a_deadline_ends_an_upload_that_nobody_reads)
{
    MOCK(mock, .ignores_bodies = true, REPLIES(PAUSE));
    FADEN_TIMEOUT(20 * FADEN_MS);
    CHECK_STR(FETCH(&mock, .read_body = give_filler, .read_arg = &(int64_t){INT64_MAX}),
              ERROR(ETIMEDOUT));
}
