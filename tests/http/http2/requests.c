/* Where HTTP/2 differs for a handler, and where it must not. */
#include "http/http2/fixture.h"

#include <faden/http-client.h>

#include <stdio.h>

NET_TEST(both_protocols_share_a_port_and_a_slow_request_holds_up_no_other)
{
    struct fixture fixture = {.client.over_tcp = true, .client.options.grace = 1};
    fixture_open(&fixture);
    get(&fixture, 1, "/later?ms=99999");
    get(&fixture, 3, "/hello");
    HEAR(&fixture, TEXT_HEAD(3, 200) "content-length: 5\n");
    HEAR(&fixture, "DATA 3 END hello");

    CLIENT(old, .server = NULL);
    client_join(&old, &fixture.client);
    client_send(&old, "P");
    client_send(&old, REQUEST("UT /hello") "\r\n");
    CHECK_STR(client_read(&old, "hello"), HELLO);
    client_close(&old);
    fixture_close(&fixture);
}

VIRTUAL_TEST(http2_is_off_by_default_and_bad_limits_are_refused)
{
    const faden_http_route routes[] = {{.handler = say_hello}, {0}};
    CLIENT(client, .routes = routes);
    CHECK_CONTAINS(client_ask(&client, NGHTTP2_CLIENT_MAGIC), "HTTP/1.1 505 ");

    const faden_http2_limits limits = {.stream_window = (size_t)INT32_MAX + 1};
    const faden_http_options options = {.http2 = true, .http2_limits = &limits};
    CHECK_EQ(faden_http_serve(faden_listen("127.0.0.1:0"), &options, routes), -EINVAL);
}

static int mirror_fields(faden_http *http, void *unused)
{
    (void)unused;
    const char *name;
    const char *value;
    for (size_t cursor = 0; faden_http_next_header(http, &cursor, &name, &value);)
        faden_http_printf(http, "%s=%s|", name, value);
    faden_http_add_header(http, "Connection", "keep-alive");
    faden_http_add_header(http, "Connection", "close");
    faden_http_add_header(http, "Keep-Alive", "timeout=5");
    faden_http_add_header(http, "Upgrade", "x");
    faden_http_add_header(http, "X-LOUD", " a b\t");
    faden_http_add_header(http, "X-Empty", " ");
    return faden_http_printf(http, "%s", faden_http_version(http));
}

VIRTUAL_TEST(a_handler_sees_the_fields_of_http1_and_its_own_make_valid_frames)
{
    struct fixture fixture = {.handler = mirror_fields};
    fixture_open(&fixture);
    peer_send_fields(&fixture.peer, 1, END,
                     ASK("GET", "/") "cookie: a=1\nhost: y\naccept: */*\ncookie: b=2; c=3\n");
    HEAR(&fixture, "HEADERS 1 :status: 200\nx-loud: a b\nx-empty: \n"
                   "content-type: text/plain; charset=utf-8\ncontent-length: 47\n");
    HEAR(&fixture, "DATA 1 END host=x|accept=*/*|cookie=a=1; b=2; c=3|HTTP/2.0");
    get(&fixture, 3, "/hello");
    hear_hello(&fixture.peer, 3);
    fixture_close(&fixture);
}

static void check_refusal(struct fixture *fixture, int32_t id, const char *lines,
                          const char *answer)
{
    peer_send_fields(&fixture->peer, id, END, lines);
    CHECK_CONTAINS(peer_hear(&fixture->peer), answer);
    CHECK_CONTAINS(peer_hear(&fixture->peer), " END ");
}

/* Older versions of libnghttp2 reset the stream, and newer ones end the connection. */
VIRTUAL_TEST(a_request_that_breaks_the_rules_of_http2_reaches_no_handler)
{
    static const char *const requests[] = {
        ASK("GET", "/") "Loud: a\n",
        ASK("GET", "/") "a: b\rc\n",
        ASK("GET", "/") "transfer-encoding: chunked\n",
        ASK("PUT", "/") "content-length: 1\n",
    };
    for (size_t i = 0; i < sizeof requests / sizeof *requests; i++) {
        struct fixture fixture = {0};
        fixture_open(&fixture);
        peer_send_fields(&fixture.peer, 1, END, requests[i]);
        CHECK_CONTAINS(peer_hear(&fixture.peer), " 1 PROTOCOL_ERROR");
        fixture_close(&fixture);
    }
}

VIRTUAL_TEST(a_refused_request_costs_only_its_own_stream)
{
    struct fixture fixture = {.client.options = {.max_head = 1000, .max_fields = 3}};
    char lines[2000];
    fixture_open(&fixture);
    check_refusal(&fixture, 9, ASK("GET", "/a/../b"), ":status: 400\n");
    check_refusal(&fixture, 11, ASK("GET", "/") "a: 1\nb: 2\nc: 3\n", ":status: 431\n");
    (void)snprintf(lines, sizeof lines, ASK("GET", "/") "cookie: %0600d\ncookie: %0600d\n", 0, 0);
    check_refusal(&fixture, 13, lines, ":status: 431\n");
    (void)snprintf(lines, sizeof lines, ASK("GET", "/%01000d"), 0);
    check_refusal(&fixture, 15, lines, ":status: 414\n");
    get(&fixture, 17, "/hello");
    hear_hello(&fixture.peer, 17);
    fixture_close(&fixture);
}

VIRTUAL_TEST(a_body_past_the_limit_gets_413_and_is_asked_to_stop)
{
    struct fixture fixture = {.client.options.max_body = 4};
    fixture_open(&fixture);
    peer_send_fields(&fixture.peer, 1, 0, ASK("PUT", "/echo") "expect: 100-continue\n");
    HEAR(&fixture, "HEADERS 1 :status: 100\n");
    peer_send(&fixture.peer, NGHTTP2_DATA, 0, 1, "abcde", 5);
    CHECK_CONTAINS(peer_hear(&fixture.peer), ":status: 413\n");
    CHECK_CONTAINS(peer_hear(&fixture.peer), "DATA 1 END ");
    HEAR(&fixture, "RST_STREAM 1 NO_ERROR");
    fixture_close(&fixture);
}

VIRTUAL_TEST(a_client_that_is_answered_early_can_finish_a_short_body_without_a_reset)
{
    struct fixture fixture = {0};
    fixture_open(&fixture);
    peer_send_fields(&fixture.peer, 1, 0, ASK("PUT", "/hello"));
    hear_hello(&fixture.peer, 1);
    faden_sleep(500 * FADEN_MS);
    peer_send(&fixture.peer, NGHTTP2_DATA, END, 1, "late", 4);
    get(&fixture, 3, "/later?ms=5000");
    hear_hello(&fixture.peer, 3);
    fixture_close(&fixture);
}

static int refuse_in_two_parts(faden_http *http, void *arg)
{
    struct fixture *fixture = arg;
    char body[10];
    faden_http_set_status(http, 403);
    faden_http_printf(http, "go");
    faden_http_flush(http);
    fixture->result = (int)faden_http_read_all(http, body, sizeof body);
    return faden_http_printf(http, "away");
}

VIRTUAL_TEST(a_client_that_cuts_its_body_short_at_a_refusal_still_gets_all_of_that)
{
    struct fixture fixture = {.handler = refuse_in_two_parts};
    fixture_open(&fixture);
    for (int32_t id = 1; id <= 5; id += 2) {
        size_t size = (size_t)id - 1;
        peer_send_fields(&fixture.peer, id, 0, ASK("PUT", "/") "content-length: 4\n");
        CHECK_CONTAINS(peer_hear(&fixture.peer), ":status: 403\n");
        CHECK_CONTAINS(peer_hear(&fixture.peer), " go");
        peer_send(&fixture.peer, NGHTTP2_DATA, END, id, "body", size);
        CHECK_CONTAINS(peer_hear(&fixture.peer), " END away");
        CHECK_EQ(fixture.result, size < 4 ? -FADEN_ETRUNCATED : 4);
        if (size < 4)
            CHECK_CONTAINS(peer_hear(&fixture.peer), " NO_ERROR");
    }

    /* Before any refusal, it is a breach of the protocol. */
    peer_send_fields(&fixture.peer, 7, 0, ASK("PUT", "/echo") "content-length: 4\n");
    peer_send(&fixture.peer, NGHTTP2_DATA, END, 7, "", 0);
    CHECK_CONTAINS(peer_hear(&fixture.peer), " 7 PROTOCOL_ERROR");
    fixture_close(&fixture);
}

/* The server is its own upstream, in HTTP/1.1. */
static int forward_to_slow_refusal(faden_http *http, void *arg)
{
    struct fixture *fixture = arg;
    if (strcmp(faden_http_version(http), "HTTP/1.1") == 0) {
        faden_http_set_status(http, 403);
        faden_http_printf(http, "go");
        faden_http_flush(http);
        faden_sleep(100 * FADEN_MS);
        return faden_http_printf(http, "away");
    }
    char url[FADEN_ADDRESS_SIZE + sizeof "http://"];
    (void)snprintf(url, sizeof url, "http://%s", fixture->client.address);
    faden_http_client *client;
    REQUIRE(faden_http_client_new(&client, NULL) == 0);
    int result = faden_http_forward(http, client, url);
    faden_http_client_free(client);
    return result;
}

SIM_TEST(a_forwarded_refusal_also_outlasts_a_body_that_is_cut_short)
{
    struct fixture fixture = {.handler = forward_to_slow_refusal, .client.over_tcp = true};
    fixture_open(&fixture);
    peer_send_fields(&fixture.peer, 1, 0, ASK("PUT", "/") "content-length: 4\n");
    CHECK_CONTAINS(peer_hear(&fixture.peer), ":status: 403\n");
    HEAR(&fixture, "DATA 1 go");
    peer_send(&fixture.peer, NGHTTP2_DATA, END, 1, "", 0);
    CHECK_CONTAINS(peer_hear(&fixture.peer), " away");
    if (!(fixture.peer.frame.flags & END))
        CHECK_CONTAINS(peer_hear(&fixture.peer), "DATA 1 END");
    fixture_close(&fixture);
}

NET_TEST(at_max_connections_an_idle_connection_is_sent_away_to_make_room)
{
    struct fixture fixture = {.client = {.over_tcp = true, .options.max_connections = 1}};
    fixture_open(&fixture);
    get(&fixture, 1, "/later?ms=1");
    hear_hello(&fixture.peer, 1);
    CLIENT(next, .server = NULL);
    client_join(&next, &fixture.client);
    client_send(&next, GET("/hello"));
    HEAR(&fixture, "GOAWAY 2147483647 NO_ERROR");
    HEAR(&fixture, "GOAWAY 1 NO_ERROR");
    HEAR(&fixture, "closed");
    faden_stream_shutdown(fixture.client.stream);
    CHECK_STR(client_read(&next, "hello"), HELLO);
    client_close(&next);
    fixture_close(&fixture);
}

static void note_request(faden_http *http, const faden_http_outcome *outcome, void *text)
{
    (void)sprintf(text, "%s %d in=%d out=%d %s", faden_http_version(http), outcome->status,
                  (int)outcome->received, (int)outcome->sent, outcome->is_whole ? "whole" : "cut");
}

VIRTUAL_TEST(a_reply_to_a_stream_that_was_reset_is_reported_as_cut)
{
    char text[100] = "";
    struct fixture fixture = {.client.options = {.on_finish = note_request, .log_arg = text}};
    fixture_open(&fixture);
    peer_send_fields(&fixture.peer, 1, 0, ASK("PUT", "/echo"));
    peer_send(&fixture.peer, NGHTTP2_DATA, END, 1, "hello", 5);
    hear_hello(&fixture.peer, 1);
    CHECK_STR(text, "HTTP/2.0 200 in=5 out=5 whole");
    get(&fixture, 3, "/later?ms=2000");
    faden_sleep(FADEN_SEC);
    peer_send_number(&fixture.peer, NGHTTP2_RST_STREAM, 3, NGHTTP2_CANCEL);
    faden_sleep(2 * FADEN_SEC);
    CHECK_STR(text, "HTTP/2.0 200 in=0 out=5 cut");
    fixture_close(&fixture);
}

static int try_to_take_over(faden_http *http, void *unused)
{
    faden_stream *stream;
    CHECK_EQ(faden_http_take_over(http, &stream), -ENOTSUP);
    return say_hello(http, unused);
}

VIRTUAL_TEST(a_stream_cannot_be_taken_over)
{
    struct fixture fixture = {.handler = try_to_take_over};
    fixture_open(&fixture);
    get(&fixture, 1, "/");
    hear_hello(&fixture.peer, 1);
    fixture_close(&fixture);
}

static int wait_for_hangup(faden_http *http, void *arg)
{
    struct fixture *fixture = arg;
    faden_sleep(query_number(http, "ms") * FADEN_MS);
    faden_http_cancel_on_hangup(http);
    fixture->result = faden_sleep(FADEN_FOREVER);
    return fixture->result;
}

VIRTUAL_TEST(a_reset_is_a_hangup_of_that_request_alone)
{
    struct fixture fixture = {.handler = wait_for_hangup};
    fixture_open(&fixture);
    get(&fixture, 1, "/later?ms=5000");
    for (int32_t id = 3; id <= 5; id += 2) {
        fixture.result = 0;
        get(&fixture, id, id == 3 ? "/" : "/?ms=1500");
        faden_sleep(FADEN_SEC);
        peer_send_number(&fixture.peer, NGHTTP2_RST_STREAM, id, NGHTTP2_CANCEL);
        faden_sleep(id == 3 ? 1 : FADEN_SEC);
        CHECK_EQ(fixture.result, -ECANCELED);
    }
    hear_hello(&fixture.peer, 1);

    fixture.result = 0;
    get(&fixture, 7, "/");
    faden_stream_shutdown(fixture.client.stream);
    faden_sleep(1);
    CHECK_EQ(fixture.result, -ECANCELED);
    fixture_close(&fixture);
}

static int read_and_note(faden_http *http, void *arg)
{
    struct fixture *fixture = arg;
    char body[10];
    fixture->result = (int)faden_http_read_all(http, body, sizeof body);
    return fixture->result;
}

VIRTUAL_TEST(after_a_reset_a_handler_can_neither_read_nor_write)
{
    struct fixture fixture = {.handler = read_and_note};
    fixture_open(&fixture);
    peer_send_fields(&fixture.peer, 1, 0, ASK("PUT", "/"));
    peer_send(&fixture.peer, NGHTTP2_DATA, 0, 1, "half", 4);
    get(&fixture, 3, "/endless");
    faden_sleep(FADEN_SEC);
    peer_send_number(&fixture.peer, NGHTTP2_RST_STREAM, 1, NGHTTP2_NO_ERROR);
    faden_sleep(1);
    CHECK_EQ(fixture.result, -FADEN_ETRUNCATED);
    peer_send_number(&fixture.peer, NGHTTP2_RST_STREAM, 3, NGHTTP2_CANCEL);
    faden_sleep(1);
    CHECK_EQ(fixture.result, -EPIPE);
    fixture_close(&fixture);
}

VIRTUAL_TEST(a_shutdown_sends_goaway_and_lets_open_streams_finish_within_the_grace)
{
    struct fixture fixture = {0};
    fixture_open(&fixture);
    get(&fixture, 1, "/later?ms=3000");
    get(&fixture, 3, "/later?ms=99000");
    faden_sleep(FADEN_SEC);
    faden_time start = faden_now();
    faden_cancel(fixture.client.server);
    HEAR(&fixture, "GOAWAY 2147483647 NO_ERROR");
    get(&fixture, 5, "/later?ms=1000"); /* as if it had crossed the warning */
    HEAR(&fixture, "GOAWAY 5 NO_ERROR");
    get(&fixture, 7, "/hello");
    hear_hello(&fixture.peer, 5);
    hear_hello(&fixture.peer, 1);
    CHECK_CONTAINS(peer_hear(&fixture.peer), "HEADERS 3 :status: 503\n");
    CHECK_CONTAINS(peer_hear(&fixture.peer), "DATA 3 END ");
    HEAR(&fixture, "closed");
    CHECK_EQ(faden_now() - start, 10 * FADEN_SEC);
    fixture_close(&fixture);
}

VIRTUAL_TEST(a_shutdown_does_not_wait_long_for_an_idle_client_that_is_silent)
{
    struct fixture fixture = {0};
    fixture_open(&fixture);
    fixture.peer.ignores_pings = true;
    faden_time start = faden_now();
    faden_cancel(fixture.client.server);
    HEAR(&fixture, "GOAWAY 2147483647 NO_ERROR");
    HEAR(&fixture, "GOAWAY 0 NO_ERROR");
    HEAR(&fixture, "closed");
    CHECK_EQ(faden_join(fixture.client.server), -ECANCELED);
    CHECK(faden_now() - start < FADEN_SEC);
    fixture.client.server = NULL;
    fixture_close(&fixture);
}

static void check_ends_after(struct fixture *fixture, faden_time duration)
{
    faden_time start = faden_now();
    CHECK_CONTAINS(peer_hear(&fixture->peer), "GOAWAY ");
    HEAR(fixture, "closed");
    CHECK_EQ((faden_now() - start) / FADEN_SEC, duration / FADEN_SEC);
    fixture_close(fixture);
}

VIRTUAL_TEST(the_servers_timeouts_apply)
{
    struct fixture silent = {0};
    fixture_open(&silent);
    check_ends_after(&silent, 10 * FADEN_SEC);

    struct fixture idle = {0};
    fixture_open(&idle);
    get(&idle, 1, "/later?ms=200000");
    hear_hello(&idle.peer, 1);
    faden_sleep(50 * FADEN_SEC);
    peer_send(&idle.peer, NGHTTP2_PING, 0, 0, "no help.", 8);
    check_ends_after(&idle, 25 * FADEN_SEC);

    struct fixture in_head = {0};
    fixture_open(&in_head);
    peer_send_fields(&in_head.peer, 1, 0, ASK("PUT", "/echo"));
    faden_time start = faden_now();
    CHECK_CONTAINS(peer_hear(&in_head.peer), ":status: 408\n");
    CHECK_EQ(faden_now() - start, 60 * FADEN_SEC);
    peer_hear(&in_head.peer);
    HEAR(&in_head, "RST_STREAM 1 NO_ERROR");
    peer_send(&in_head.peer, NGHTTP2_HEADERS, 0, 3, "\x82", 1);
    check_ends_after(&in_head, 10 * FADEN_SEC);
}
