/* Calls that spare a handler some plumbing. */
#include "http/server/client.h"

#include <stdio.h>
#include <stdlib.h>

#define CLIENT_OF(function)                                         \
    const faden_http_route routes[] = {{.handler = function}, {0}}; \
    CLIENT(client, .routes = routes)

HANDLER(replace_fields)
{
    faden_http_add_header(http, "A", "1");
    faden_http_add_header(http, "AB", "2");
    faden_http_add_header(http, "a", "3");
    faden_http_add_header(http, "C", "4");
    CHECK_EQ(faden_http_set_header(http, "A", "5"), 0);
    CHECK_EQ(faden_http_set_header(http, "c", NULL), 0);
    CHECK_EQ(faden_http_set_header(http, "AB", "6\r\nD: 7"), -EINVAL);
    CHECK_EQ(faden_http_set_header(http, "AB, A", NULL), -EINVAL);
    CHECK_EQ(faden_http_set_header(http, "Content-Length", NULL), -EINVAL);
    CHECK_EQ(faden_http_set_header(http, "Content-Type", NULL), 0);
    faden_http_set_length(http, 5);
    say_hello(http, NULL);
    faden_http_flush(http);
    CHECK_EQ(faden_http_set_header(http, "A", NULL), -EALREADY);
    CHECK_EQ(faden_http_reset(http), -EALREADY);
    CHECK_EQ(faden_http_redirect(http, 302, "/"), -EALREADY);
    return 0;
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, a_field_can_be_replaced_or_removed_and_so_can_the_default_type)
{
    CLIENT_OF(replace_fields);
    CHECK_STR(client_ask(&client, GET("/")),
              "HTTP/1.1 200 OK\nAB: 2\nA: 5\nContent-Length: 5\n\nhello");
}

HANDLER(redirect_as_told)
{
    faden_http_add_header(http, "Set-Cookie", "a=b");
    say_hello(http, NULL);
    return faden_http_redirect(http, (int)query_number(http, "status"),
                               faden_http_query(http, "to"));
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, a_redirect_replaces_the_body_and_its_location_stays_one_field)
{
    CLIENT_OF(redirect_as_told);
    CHECK_STR(client_ask(&client, GET("/?status=303&to=/caf%c3%a9+x%2541")),
              "HTTP/1.1 303 See Other\nSet-Cookie: a=b\nLocation: /caf%C3%A9%20x%41\n" PLAIN
              "Content-Length: 14\n\n303 See Other\n");
    CHECK_CONTAINS(client_ask(&client, GET("/?status=302&to=/%0d%0aA:b")), "HTTP/1.1 500 ");
    CHECK_CONTAINS(client_ask(&client, GET("/?status=302&to=/%09/elsewhere")), "HTTP/1.1 500 ");
    CHECK_CONTAINS(client_ask(&client, GET("/?status=304&to=/")), "HTTP/1.1 500 ");
}

__attribute__((format(printf, 2, 3))) static int say(faden_http *http, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    int error = faden_http_vprintf(http, format, args);
    va_end(args);
    return error;
}

HANDLER(tell_version)
{
    return say(http, "%*s", (int)query_number(http, "width"), faden_http_version(http));
}

VIRTUAL_TEST(a_handler_can_format_the_version_from_a_list_of_arguments)
{
    CLIENT_OF(tell_version);
    CHECK_STR(client_ask(&client, GET("/")), OK(8, "HTTP/1.1"));
    CHECK_CONTAINS(client_ask(&client, "GET /?width=999 HTTP/1.0\r\n\r\n"), "  HTTP/1.0");
}

HANDLER(measure_body)
{
    char *body;
    size_t limit = (size_t)query_number(http, "limit");
    ssize_t size;
    do {
        FADEN_TIMEOUT(FADEN_SEC);
        size = faden_http_read_body(http, &body, limit);
    } while (size == -ETIMEDOUT);
    if (size < 0)
        return (int)size;
    CHECK_EQ(faden_http_read_body(http, &body, limit), size);
    CHECK_EQ(strlen(body), size);
    return faden_http_printf(http, "%zd:%.3s", size, body);
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, a_whole_body_is_read_up_to_exactly_its_limit)
{
#define PUT(limit, length) REQUEST("PUT /?limit=" #limit) "Content-Length: " #length "\r\n\r\n"
#define IN_CHUNKS(limit) REQUEST("PUT /?limit=" #limit) CHUNKS "\r\n2\r\nab\r\n1\r\nc\r\n0\r\n\r\n"
    CLIENT_OF(measure_body);
    CHECK_STR(client_ask(&client, PUT(3, 3) "abc" GET("/") IN_CHUNKS(3)),
              OK(5, "3:abc") OK(2, "0:") OK(5, "3:abc"));
    CHECK_CONTAINS(client_ask(&client, PUT(3, 4)), "HTTP/1.1 413 ");
    CHECK_CONTAINS(client_ask(&client, IN_CHUNKS(2)), "HTTP/1.1 413 ");
    CHECK_CONTAINS(client_ask(&client, PUT(9, 4) "abc"), "HTTP/1.1 400 ");

    char *request;
    REQUIRE(asprintf(&request, PUT(-1, 300000) "%0300000d", 0) > 0);
    CHECK_STR(client_ask(&client, request), OK(10, "300000:000"));
    free(request);
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, reading_a_whole_body_goes_on_after_a_timeout)
{
    CLIENT_OF(measure_body);
    client_open(&client);
    client_send(&client, PUT(3, 3) "a");
    faden_sleep(5 * FADEN_SEC);
    client_send(&client, "bc");
    CHECK_STR(client_read(&client, "abc"), OK(5, "3:abc"));
    client_close(&client);
}

HANDLER(send_a_bare_event)
{
    return faden_http_send_event(http, "ping", NULL, NULL);
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, an_event_with_only_a_type_gets_the_data_line_that_browsers_need)
{
    CLIENT_OF(send_a_bare_event);
    CHECK_CONTAINS(client_ask(&client, GET("/")), "\nevent: ping\ndata: \n\n");
}

static void check_authority(const char *format, const char *authority, const char *status)
{
    char request[128];
    const char *mark = strchr(format, '@');
    CLIENT_OF(say_hello);
    (void)snprintf(request, sizeof request, "%.*s%s%s", (int)(mark - format), format, authority,
                   mark + 1);
    if (!CHECK_CONTAINS(client_ask(&client, request), status))
        printf("# for %s\n", authority);
}

VIRTUAL_TEST(a_host_and_port_must_follow_the_grammar_wherever_they_appear)
{
    static const char field[] = "GET / HTTP/1.1\r\nHost: @\r\n\r\n";
    static const char *const places[] = {field, GET("http://@/"), REQUEST("CONNECT @") "\r\n"};
    static const char *const sound[] = {"a.b:80", "[::1]:80", "%41:1", "[v1.a]:1"};
    static const char *const unsound[] = {"a:b:c", "a:8x",  "::1",   "[::1", "[::1]80",
                                          "[]:1",  "a[b:1", "a%4:1", "[a]:1"};
    for (size_t place = 0; place < 3; place++) {
        for (size_t i = 0; i < sizeof sound / sizeof *sound; i++)
            check_authority(places[place], sound[i], " 200 ");
        for (size_t i = 0; i < sizeof unsound / sizeof *unsound; i++)
            check_authority(places[place], unsound[i], " 400 ");
    }
    check_authority(places[0], "", " 200 ");
    check_authority(places[1], "a:", " 200 ");
    check_authority(places[1], ":80", " 400 ");
    check_authority(places[2], "a:", " 400 ");
    check_authority(places[2], "a", " 400 ");
}

HANDLER(log_in_and_fail)
{
    faden_http_set_cookie(http, "session", "1", NULL);
    faden_http_add_header(http, "Location", "/home");
    return -EIO;
}

HANDLER(reword_the_error)
{
    CHECK_EQ(faden_http_dispatch(http), -EIO);
    faden_http_set_status(http, faden_http_status(http));
    faden_http_set_cookie(http, "own", "2", NULL);
    return faden_http_printf(http, "sorry");
}

VIRTUAL_TEST(a_failed_handler_sets_no_cookie_although_a_middleware_replaces_its_error)
{
    const faden_http_route routes[] = {{.handler = log_in_and_fail}, {0}};
    CLIENT(client, .routes = routes, .options.middleware = reword_the_error);
    const char *reply = client_ask(&client, GET("/"));
    CHECK_CONTAINS(reply, "500 Internal Server Error\nSet-Cookie: own=2;");
    CHECK(!strstr(reply, "session") && !strstr(reply, "Location"));
}

HANDLER(take_over_and_shut_down)
{
    faden_stream *stream;
    faden_http_set_status(http, 101);
    int error = faden_http_take_over(http, &stream);
    return error < 0 ? error : faden_stream_shutdown(stream);
}

static void copy_outcome(faden_http *http, const faden_http_outcome *outcome, void *copy)
{
    (void)http;
    *(faden_http_outcome *)copy = *outcome;
}

VIRTUAL_TEST(a_handler_that_shuts_down_the_connection_it_took_over_has_not_failed)
{
    faden_http_outcome outcome = {0};
    const faden_http_route routes[] = {{.handler = take_over_and_shut_down}, {0}};
    CLIENT(client, .routes = routes, .options = {.on_finish = copy_outcome, .log_arg = &outcome});
    CHECK_CONTAINS(client_ask(&client, GET("/")), "HTTP/1.1 101 ");
    CHECK_EQ(outcome.error, 0);
    CHECK(outcome.is_whole);
}
