/* Routes, what a handler learns of its request, and the access log. */
#include "http/server/client.h"

#include <stdio.h>
#include <stdlib.h>

static int say_arg(faden_http *http, void *text)
{
    return faden_http_printf(http, "%s", (const char *)text);
}

static const faden_http_route site[] = {
    {.method = "GET", .path = "/users/me", .handler = say_arg, .arg = "me"},
    {.method = "GET", .path = "/users/{id}", .handler = say_arg, .arg = "get"},
    {.method = "DELETE", .path = "/users/{id}", .handler = say_arg, .arg = "delete"},
    {.path = "/any/{rest...}", .handler = say_arg, .arg = "any"},
    {0},
};

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, the_first_route_that_matches_is_used)
{
    CLIENT(client, .routes = site);
    CHECK_STR(client_ask(&client, GET("/users/me") GET("/users/7?me")), OK(2, "me") OK(3, "get"));
    CHECK_STR(client_ask(&client, REQUEST("DELETE /users/me") "\r\n"), OK(6, "delete"));
    CHECK_STR(client_ask(&client, REQUEST("BREW /any/thing/else") "\r\n"), OK(3, "any"));
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, a_request_without_a_route_gets_404_or_405)
{
    CLIENT(client, .routes = site);
    CHECK_STR(client_ask(&client, GET("/users/") GET("/users/me")),
              "HTTP/1.1 404 Not Found\n" PLAIN "Content-Length: 14\n\n404 Not Found\n" OK(2, "me"));
    CHECK_CONTAINS(client_ask(&client, REQUEST("PUT /users/me") "\r\n"),
                   "HTTP/1.1 405 Method Not Allowed\nAllow: GET, HEAD, DELETE\n");
    CHECK_CONTAINS(client_ask(&client, REQUEST("get /users/me") "\r\n"), " 405 ");
    CHECK_CONTAINS(client_ask(&client, REQUEST("CONNECT x:1") "\r\n"), " 404 ");
    CHECK_STR(client_ask(&client, REQUEST("OPTIONS *") "\r\n"),
              "HTTP/1.1 200 OK\nContent-Length: 0\n\n");
}

/* It asks for everything before it looks, since no answer may disturb another. */
static int inspect(faden_http *http, void *unused)
{
    const char *found[] = {
        faden_http_method(http),         faden_http_path(http),
        faden_http_param(http, "first"), faden_http_param(http, "rest"),
        faden_http_query(http, "q"),     faden_http_query(http, "flag"),
        faden_http_header(http, "hOsT"), faden_http_header(http, "twice"),
    };
    char listed[100] = "";
    char *end = listed;
    const char *name;
    const char *value;
    for (size_t cursor = 0; faden_http_next_query(http, &cursor, &name, &value);)
        end += sprintf(end, "%s=%s;", name, value);
    for (size_t cursor = 0; faden_http_next_header(http, &cursor, &name, &value);)
        end += sprintf(end, "%s:%s;", name, value);
    CHECK_STR(listed, "q=1 &;flag=;q=2;Host:x;Twice:a;TWICE:b;Content-Length:2;");

    static const char *const expected[] = {"PUT", "/a/b/c d/e", "a/b", "c d/e",
                                           "1 &", "",           "h:1", "a"};
    for (size_t i = 0; i < sizeof found / sizeof *found; i++)
        CHECK_STR(found[i], expected[i]);
    CHECK_STR(faden_http_target(http), "http://h:1/a%2Fb/c%20d/e?q=1+%26&flag&%71=2");
    CHECK_STR(faden_http_peer(http), "");
    CHECK_EQ(faden_http_length(http), 2);
    CHECK(!faden_http_param(http, "f") && !faden_http_query(http, "f") &&
          !faden_http_header(http, "f"));
    return say_hello(http, unused);
}

VIRTUAL_TEST(a_handler_sees_the_request_decoded)
{
    const faden_http_route routes[] = {
        {.method = "PUT", .path = "/{first}/{rest...}", .handler = inspect}, {0}};
    CLIENT(client, .routes = routes);
    CHECK_STR(
        client_ask(&client,
                   REQUEST("PUT http://h:1/a%2Fb/c%20d/e?q=1+%26&flag&%71=2") "Twice: a\r\nTWICE: "
                                                                              "b\r\nContent-Length:"
                                                                              " 2\r\n\r\nab"),
        HELLO);
}

/* It makes light of an error, as a careless handler might. */
static int read_four_bytes(faden_http *http, void *unused)
{
    (void)unused;
    char body[4];
    ssize_t size = faden_http_read_all(http, body, sizeof body);
    if (size < 0 && faden_http_query(http, "own"))
        return faden_http_error(http, 422);
    return faden_http_printf(http, "%d:%.*s", (int)faden_http_length(http),
                             size < 0 ? 0 : (int)size, body);
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, a_whole_body_is_read_only_if_it_fits)
{
    const faden_http_route routes[] = {{.handler = read_four_bytes}, {0}};
    CLIENT(client, .routes = routes, .pair.max_piece = 1);
    CHECK_STR(client_ask(&client, GET("/")), OK(2, "0:"));
    CHECK_STR(client_ask(&client, REQUEST("PUT /") "Content-Length: 4\r\n\r\nabcd"),
              OK(6, "4:abcd"));
    CHECK_STR(client_ask(&client, REQUEST("PUT /") CHUNKS "\r\n4\r\nabcd\r\n0\r\n\r\n"),
              OK(7, "-1:abcd"));
    CHECK_CONTAINS(client_ask(&client, REQUEST("PUT /") "Content-Length: 5\r\n\r\n"), " 413 ");
    CHECK_CONTAINS(client_ask(&client, REQUEST("PUT /?own") "Content-Length: 5\r\n\r\n"), " 422 ");
    CHECK_CONTAINS(client_ask(&client, REQUEST("PUT /") CHUNKS "\r\n4\r\nabcd\r\n1\r\ne"), " 413 ");
}

static void keep_line(const char *line, void *place)
{
    free(*(char **)place);
    *(char **)place = strdup(line);
}

/* Returns the line for a request, from its closing bracket on. */
static const char *logged(struct client *client, const char *request)
{
    client_ask(client, request);
    const char *line = *(char **)client->options.log_arg;
    REQUIRE(line && strchr(line, ']'));
    return strchr(line, ']');
}

NET_TEST(the_log_has_a_line_for_each_reply_with_the_clients_text_escaped)
{
    char *line = NULL;
    CLIENT(client, .routes = site, .over_tcp = true,
           .options = {.log = keep_line, .log_arg = &line});
    CHECK_STR(logged(&client, REQUEST("GET /users/\"%0a\\\x9b") "User-Agent: a\t\"\xff\r\n\r\n"),
              "] \"GET /users/\\x22%0a\\x5c\\x9b HTTP/1.1\" 200 3 \"-\" \"a\\x09\\x22\\xff\"");
    int end = 0;
    (void)sscanf(line, "127.0.0.1 - - [%*2d/%*3[A-Za-z]/%*4d:%*2d:%*2d:%*2d +0000]%n", &end);
    CHECK_EQ(end, strlen("127.0.0.1 - - [06/Nov/1994:08:49:37 +0000]"));

    CHECK_STR(logged(&client, "HEAD /users/1 HTTP/1.0\r\nReferer: r\r\n\r\n"),
              "] \"HEAD /users/1 HTTP/1.0\" 200 0 \"r\" \"-\"");
    CHECK_STR(logged(&client, "GET / \x1b[2J\r\n"), "] \"GET / \\x1b[2J\" 400 16 \"-\" \"-\"");
    CHECK_STR(logged(&client, "\x16\x03"), "] \"-\" 400 16 \"-\" \"-\"");
    CHECK_STR(logged(&client, REQUEST("GET /") "Refer"), "] \"GET / HTTP/1.1\" 400 16 \"-\" \"-\"");
    free(line);
}

static void log_slowly(const char *line, void *unused)
{
    (void)line;
    (void)unused;
    faden_sleep(FADEN_SEC);
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, a_reply_does_not_wait_for_its_line_in_the_log)
{
    const faden_http_route routes[] = {{.handler = say_hello}, {0}};
    CLIENT(client, .routes = routes, .options.log = log_slowly);
    faden_time start = faden_now();
    client_open(&client);
    client_send(&client, GET("/"));
    CHECK_STR(client_read(&client, "hello"), HELLO);
    CHECK_EQ(faden_now() - start, 0);
    client_close(&client);
}

static int write_until_the_client_leaves(faden_http *http, void *unused)
{
    (void)unused;
    int error = 0;
    while (error == 0)
        error = faden_http_printf(http, "%1000d\n", 0);
    return error;
}

ON_BOTH_PROTOCOLS(NET_TEST, the_log_names_a_client_that_has_reset_the_connection)
{
    const faden_http_route routes[] = {{.handler = write_until_the_client_leaves}, {0}};
    char *line = NULL;
    CLIENT(client, .routes = routes, .over_tcp = true,
           .options = {.log = keep_line, .log_arg = &line});
    client_open(&client);
    client_send(&client, GET("/"));
    client_read(&client, "\n");
    client_close(&client);
    REQUIRE(line);
    CHECK_CONTAINS(line, "127.0.0.1 - - [");
    free(line);
}

static int say_peer(faden_http *http, void *unused)
{
    (void)unused;
    return faden_http_printf(http, "<%s>", faden_http_peer(http));
}

/* The first connection is turned away. */
static int open_all_but_first(faden_stream **out, int fd, void *count)
{
    return ++*(int *)count == 1 ? -EPROTO : faden_stream_open(out, fd);
}

FIBER_TEST(each_connection_goes_through_the_opener_and_knows_its_peer)
{
    const faden_http_route routes[] = {{.handler = say_peer}, {0}};
    int count = 0;
    CLIENT(first, .routes = routes, .over_tcp = true,
           .options = {.open_stream = open_all_but_first, .open_arg = &count});
    CLIENT(second, .server = NULL);
    client_open(&first);
    CHECK_STR(client_read_rest(&first), "");

    client_join(&second, &first);
    client_send(&second, GET("/"));
    char address[FADEN_ADDRESS_SIZE];
    CHECK_EQ(faden_local_address(second.fd, address, sizeof address), 0);
    CHECK_CONTAINS(client_read(&second, ">"), address);
    CHECK_EQ(count, 2);
    client_close(&second);
    client_close(&first);
}
