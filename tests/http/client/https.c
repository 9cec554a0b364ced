#include "http/client/mock.h"
#include "tls/certificates.h"

#include <openssl/ssl.h>
#include <stdio.h>
#include <stdlib.h>

static void free_tls(faden_tls **tls)
{
    faden_tls_free(*tls);
}

/* Declare the settings of a server, and of a client that trusts the test's authority. */
#define TLS(certificate)                                                          \
    faden_tls *server __attribute__((cleanup(free_tls))) =                        \
        new_tls((faden_tls_options){.cert_file = certificate_file(certificate)}); \
    faden_tls *client __attribute__((cleanup(free_tls))) =                        \
        new_tls((faden_tls_options){.ca_file = certificate_file(AUTHORITY)})
#define SERVES_TLS .open_stream = faden_tls_accept, .open_arg = server
#define SPEAKS_TLS .options.open_stream = faden_tls_open, .options.open_arg = client

NET_TEST(a_certificate_for_another_name_is_refused)
{
    TLS(CHAINED);
    MOCK(mock, SERVES_TLS, SPEAKS_TLS, REPLIES(FINE));
    CHECK_STR(FETCH(&mock), ERROR(FADEN_ETLS_NAME));
    CHECK_EQ(mock.requests, 0);
}

NET_TEST(only_a_body_without_framing_needs_the_close_notice)
{
    TLS(GOOD);
    MOCK(mock, SERVES_TLS, SPEAKS_TLS,
         REPLIES("HTTP/1.1 200 OK\r\n\r\nfine" CLOSE, "HTTP/1.1 200 OK\r\n\r\nfi" CUT,
                 SAYS(4, "fi") CUT, FINE, CUT, FINE CUT));
    CHECK_STR(FETCH(&mock), "200 fine");
    CHECK_STR(FETCH(&mock), ERROR(FADEN_ETLS_TRUNCATED));
    CHECK_STR(FETCH(&mock), ERROR(FADEN_ETRUNCATED));
    CHECK_STR(FETCH(&mock), "200 fine");
    CHECK_STR(FETCH(&mock), "200 fine");
    CHECK_EQ(mock.connections, 5);
}

static int tell_if_resumed(faden_stream *stream, struct mock *mock)
{
    for (int i = 0; i < 2 && mock_hear(stream, mock); i++)
        faden_stream_printf(stream, "HTTP/1.1 200 OK\r\nContent-Length: 1\r\n%s\r\n%d",
                            i == 1 ? "Connection: close\r\n" : "",
                            SSL_session_reused(faden_tls_ssl(stream)));
    return 0;
}

NET_TEST(a_tls_connection_is_kept_and_the_next_resumes_its_session)
{
    TLS(GOOD);
    MOCK(mock, SERVES_TLS, SPEAKS_TLS, .talk = tell_if_resumed);
    for (int i = 0; i < 6; i++)
        CHECK_STR(FETCH(&mock), i < 2 ? "200 0" : "200 1");
    CHECK_EQ(mock.connections, 3);
}

NET_TEST(a_stray_record_is_no_later_requests_response)
{
    TLS(GOOD);
    MOCK(mock, SERVES_TLS, SPEAKS_TLS,
         REPLIES(SAYS(4, PAUSE "fine" PAUSE) SAYS(4, "evil") PAUSE, FINE));
    faden_http_response *response = OPEN(&mock);
    for (int i = 0; i < 3; i++)
        mock_resume(&mock);
    faden_sleep(5 * FADEN_MS); /* for both records to arrive, and be received together */
    expect_body(response, "fine");
    faden_http_response_close(response);
    CHECK_STR(FETCH(&mock), "200 fine");
}

static int refuse_at_once(int fd, void *arg)
{
    faden_stream *stream;
    if (faden_tls_accept(&stream, fd, arg) < 0)
        return 0;
    faden_stream_read(stream, &(char){0}, 1);
    faden_stream_printf(stream, "HTTP/1.1 413 No\r\nContent-Length: 3\r\n\r\nbig");
    faden_stream_flush(stream);
    FADEN_TIMEOUT(0); /* so that the connection is reset */
    return faden_stream_close(stream);
}

static int open_only_to_refuse(faden_stream **out, int fd, void *tls)
{
    (void)out;
    refuse_at_once(fd, tls);
    return -ECONNRESET;
}

NET_TEST(an_early_answer_survives_a_reset_under_tls)
{
    TLS(GOOD);
    MOCK(mock, .open_stream = open_only_to_refuse, .open_arg = server, SPEAKS_TLS);
    CHECK_STR(FETCH(&mock, .read_body = give_filler, .read_arg = &(int64_t){LONG_BODY}), "413 big");
}

/* It plays the proxy, and then the server behind it. */
static int accept_tunnel(faden_stream **out, int fd, void *arg)
{
    struct mock *mock = arg;
    faden_stream *plain;
    REQUIRE(faden_stream_open(&plain, fd) == 0);
    mock_hear(plain, mock);
    CHECK_STR(mock->heard, "CONNECT good.test:443 HTTP/1.1\r\nHost: good.test:443\r\n"
                           "Proxy-Authorization: Basic bWU6cHc=\r\n\r\n");
    faden_stream_printf(plain, "HTTP/1.1 %d Said\r\n\r\n", mock->connections == 1 ? 407 : 200);
    return faden_tls_start(out, plain, mock->options.open_arg, NULL);
}

NET_TEST(https_passes_a_proxy_in_a_tunnel)
{
    TLS(GOOD);
    struct mock proxy __attribute__((cleanup(mock_stop))) = {.open_stream = accept_tunnel,
                                                             .open_arg = &proxy,
                                                             .options.open_arg = server,
                                                             REPLIES(FINE)};
    mock_start(&proxy);
    char url[200];
    (void)snprintf(url, sizeof url, "http://me:pw@%s", proxy.address);
    MOCK(mock, SPEAKS_TLS, .options.proxy = url, REPLIES(CLOSE));

    CHECK_STR(FETCH(&mock, .url = "https://good.test/a"), ERROR(FADEN_EHTTP_PROXY));
    CHECK_STR(FETCH(&mock, .url = "https://good.test/a",
                    .headers = FIELDS({"Proxy-Authorization", "not for the server"})),
              "200 fine");
    CHECK_STR(mock_heard(&proxy), "GET /a HTTP/1.1\nHost: good.test\n\n");
}

static int forward(faden_http *http, void *arg)
{
    struct mock *upstream = arg;
    return faden_http_forward(http, upstream->client, upstream->url);
}

NET_TEST(a_gateway_tells_upstream_that_its_client_spoke_tls)
{
    TLS(GOOD);
    MOCK(upstream, REPLIES(FINE));
    MOCK(front, SERVES_TLS, SPEAKS_TLS,
         .routes = (const faden_http_route[]){{.handler = forward, .arg = &upstream}, {0}});
    CHECK_STR(FETCH(&front), "200 fine");
    CHECK_CONTAINS(mock_heard(&upstream), "X-Forwarded-Proto: https\n");
}
