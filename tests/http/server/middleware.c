/* Middleware, and the callback that is told how each exchange ended. */
#include "http/server/client.h"

#include <stdio.h>

HANDLER(fail_as_told)
{
    faden_http_add_header(http, "Set-Cookie", "session=1");
    faden_http_add_header(http, "location", "/created");
    faden_http_add_header(http, "ETag", "\"1\"");
    faden_http_printf(http, "half");
    if (faden_http_query(http, "flush"))
        faden_http_flush(http);
    return (int)query_number(http, "result");
}

HANDLER(dispatch_again)
{
    CHECK_EQ(faden_http_dispatch(http), -EALREADY);
    return say_hello(http, NULL);
}

static const faden_http_route routes[] = {
    {.method = "GET", .path = "/hello/{who}", .handler = say_hello},
    {.path = "/fail", .handler = fail_as_told},
    {.path = "/again", .handler = dispatch_again},
    {.path = "/echo", .handler = echo_body},
    {.path = "/later", .handler = say_hello_later},
    {0},
};

static int stamp(faden_http *http, void *id)
{
    CHECK(!faden_http_matched(http));
    faden_http_set_header(http, "Id", id);
    int result = faden_http_dispatch(http);
    const faden_http_route *route = faden_http_matched(http);
    char seen[64];
    (void)snprintf(seen, sizeof seen, "%d %s", faden_http_status(http), route ? route->path : "-");
    faden_http_set_header(http, "Seen", seen);
    return result;
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, middleware_sees_the_status_and_route_of_every_request)
{
    CLIENT(client, .routes = routes,
           .options = {.middleware = stamp, .middleware_arg = "7", .max_body = 1});
    CHECK_CONTAINS(client_ask(&client, GET("/hello/you")), "OK\nId: 7\nSeen: 200 /hello/{who}\n");
    CHECK_CONTAINS(client_ask(&client, GET("/nowhere")), "Not Found\nId: 7\nSeen: 404 -\n");
    CHECK_CONTAINS(client_ask(&client, REQUEST("PUT /hello/you") "\r\n"),
                   "Id: 7\nAllow: GET, HEAD\nSeen: 405 -\n");
    CHECK_CONTAINS(client_ask(&client, REQUEST("PUT /echo") CHUNKS "\r\n2\r\nab"),
                   "Too Large\nId: 7\nSeen: 413 /echo\n");
    CHECK_CONTAINS(client_ask(&client, GET("/again")), "Seen: 200 /again\n");
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, a_negative_result_keeps_the_fields_that_are_still_true)
{
    char request[64];
    CLIENT(client, .routes = routes, .options = {.middleware = stamp, .middleware_arg = "7"});
    (void)snprintf(request, sizeof request, GET("/fail?result=%d"), -ETIMEDOUT);
    CHECK_STR(client_ask(&client, request),
              "HTTP/1.1 504 Gateway Timeout\nId: 7\nSeen: 504 /fail\n" PLAIN
              "Content-Length: 20\n\n504 Gateway Timeout\n");
}

HANDLER(answer_errors_in_json)
{
    int result = faden_http_dispatch(http);
    int status = faden_http_status(http);
    if ((result >= 0 && status < 400) || faden_http_reset(http) < 0)
        return result;
    faden_http_set_status(http, status == 500 ? 502 : status);
    faden_http_set_header(http, "SET-COOKIE", NULL);
    faden_http_set_header(http, "Location", NULL);
    faden_http_set_header(http, "Content-Type", "application/json");
    return faden_http_printf(http, "[%d]", faden_http_status(http));
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, middleware_can_replace_a_reply_until_its_head_is_sent)
{
#define JSON "Content-Type: application/json\nContent-Length: 5\n\n"
    CLIENT(client, .routes = routes, .options.middleware = answer_errors_in_json);
    CHECK_STR(client_ask(&client, GET("/fail?result=-5") GET("/nowhere") GET("/hello/you")),
              "HTTP/1.1 502 Bad Gateway\n" JSON "[502]HTTP/1.1 404 Not Found\n" JSON "[404]" HELLO);
    const char *cut = client_ask(&client, GET("/fail?flush&result=-5"));
    CHECK_STR(strstr(cut, "\n\n"), "\n\n4\nhalf\n");
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, middleware_needs_no_routes)
{
    CLIENT(client, .options.middleware = say_hello);
    CHECK_STR(client_ask(&client, GET("/anything")), HELLO);
}

struct outcomes {
    char text[256];
    faden_sem count;
};

static void note_outcome(faden_http *http, const faden_http_outcome *outcome, void *arg)
{
    struct outcomes *outcomes = arg;
    size_t size = strlen(outcomes->text);
    (void)snprintf(outcomes->text + size, sizeof outcomes->text - size,
                   "%s %d in=%d out=%d s=%d e=%d %s;", http ? faden_http_path(http) : "-",
                   outcome->status, (int)outcome->received, (int)outcome->sent,
                   (int)(outcome->duration / FADEN_SEC), outcome->error,
                   outcome->is_whole ? "whole" : "cut");
    faden_sem_post(&outcomes->count, 1);
}

static void check_outcomes(const char *requests, const char *expected)
{
    struct outcomes outcomes = {0};
    CLIENT(client, .routes = routes, .options = {.on_finish = note_outcome, .log_arg = &outcomes});
    client_ask(&client, requests);
    CHECK_STR(outcomes.text, expected);
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, each_exchange_is_reported_with_its_status_bytes_duration_and_error)
{
    check_outcomes(REQUEST("PUT /echo") "Content-Length: 3\r\n\r\nabc" GET("/later?ms=2000"),
                   "/echo 200 in=3 out=3 s=0 e=0 whole;/later 200 in=0 out=5 s=2 e=0 whole;");
    check_outcomes(REQUEST("HEAD /nowhere") "\r\n", "/nowhere 404 in=0 out=0 s=0 e=0 whole;");
    check_outcomes(GET("/fail?result=-5"), "/fail 500 in=0 out=26 s=0 e=-5 whole;");
    check_outcomes(GET("/fail?flush&result=-5"), "/fail 200 in=0 out=4 s=0 e=-5 cut;");
    check_outcomes(GET("/.."), "- 400 in=0 out=16 s=0 e=0 whole;");
}

VIRTUAL_TEST(a_short_reply_that_the_client_never_got_is_not_reported_as_whole)
{
    struct outcomes outcomes = {0};
    CLIENT(client, .routes = routes, .options = {.on_finish = note_outcome, .log_arg = &outcomes});
    client_open(&client);
    client_send(&client, GET("/later?ms=1000"));
    client_leave(&client);
    CHECK_EQ(faden_sem_wait(&outcomes.count), 0);
    CHECK_STR(outcomes.text, "/later 200 in=0 out=5 s=1 e=-32 cut;");
    client_close(&client);
}

static int fail_to_open(faden_stream **out, int fd, void *unused)
{
    (void)out, (void)fd, (void)unused;
    return -EPROTO;
}

static void note_handshake(faden_http *http, const faden_http_outcome *outcome, void *told)
{
    CHECK(!http && outcome->status == 0 && outcome->error == -EPROTO && !outcome->is_whole);
    CHECK_CONTAINS(outcome->peer, "127.0.0.1:");
    faden_sem_post(told, 1);
}

NET_TEST(a_failed_handshake_is_reported)
{
    faden_sem told = {0};
    CLIENT(client, .routes = routes, .over_tcp = true,
           .options = {.open_stream = fail_to_open, .on_finish = note_handshake, .log_arg = &told});
    client_open(&client);
    CHECK_EQ(faden_sem_wait(&told), 0);
    client_close(&client);
}

HANDLER(fail_after_dispatch)
{
    CHECK_EQ(faden_http_dispatch(http), 0);
    return -ETIMEDOUT;
}

static void note_status(faden_http *http, int error, void *status)
{
    CHECK_EQ(error, -ETIMEDOUT);
    *(int *)status = faden_http_status(http);
    CHECK_EQ(faden_http_dispatch(http), -EALREADY);
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, the_error_log_sees_the_final_status_and_cannot_run_a_route_again)
{
    int status = 0;
    CLIENT(client, .routes = routes,
           .options = {
               .middleware = fail_after_dispatch, .log_error = note_status, .log_arg = &status});
    CHECK_CONTAINS(client_ask(&client, GET("/hello/you")), "HTTP/1.1 504 ");
    CHECK_EQ(status, 504);
}
