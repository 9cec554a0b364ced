/* The HTTP server, as a client sees it: a reply is right, or an error, or visibly cut short. */
#include "faults/steps.h"

#include <faden/http.h>

#include <stdlib.h>
#include <string.h>

enum {
    ECHO_SIZE = 40000 /* too long to be held back, so it goes in chunks */
};

struct exchange {
    const char *head;
    size_t request_size; /* of a body, which is the start of the pattern */
    const char *status;
    const char *body;
    size_t body_size;
};

static int greet(faden_http *http, void *unused)
{
    (void)unused;
    CHECK_STR(faden_http_param(http, "name"), "a b");
    CHECK_STR(faden_http_query(http, "mood"), "glad");
    CHECK_STR(faden_http_header(http, "host"), "test");
    CHECK(faden_http_peer(http));
    TRY(faden_http_add_header(http, "Cache-Control", "no-store"));
    return TRY(faden_http_printf(http, "hello, %s", faden_http_param(http, "name")));
}

static int echo(faden_http *http, void *unused)
{
    char *body;
    (void)unused;
    CHECK_EQ(TRY(faden_http_read_body(http, &body, ECHO_SIZE)), ECHO_SIZE);
    return TRY(faden_http_write(http, body, ECHO_SIZE));
}

static int announce(faden_http *http, void *unused)
{
    (void)unused;
    return TRY(faden_http_send_event(http, NULL, NULL, "news"));
}

static int send_file(faden_http *http, void *site)
{
    return faden_http_send_file(http, *(const int *)site, faden_http_param(http, "path"));
}

static int stamp(faden_http *http, void *unused)
{
    (void)unused;
    TRY(faden_http_cancel_on_hangup(http));
    TRY(faden_http_set_header(http, "Server", "test"));
    return faden_http_dispatch(http);
}

static void check_line(const char *line, void *unused)
{
    (void)unused;
    CHECK_CONTAINS(line, "\"");
}

static int serve(void *listener)
{
    OWNED_FD(site);
    site = TRY(faden_open("site", O_RDONLY | O_DIRECTORY, 0));
    const faden_http_route routes[] = {
        {.method = "GET", .path = "/hello/{name}", .handler = greet},
        {.method = "POST", .path = "/echo", .handler = echo},
        {.method = "GET", .path = "/events", .handler = announce},
        {.method = "GET", .path = "/files/{path...}", .handler = send_file, .arg = &site},
        {0},
    };
    const faden_http_options options = {.log = check_line, .middleware = stamp, .hand_back = true};
    return faden_http_serve(take_fd(listener), &options, routes);
}

static int take_line(faden_stream *stream, char **line)
{
    return TRY(at_least(1, faden_stream_read_until(stream, line, "\r\n", 1000)));
}

/* Returns the length of the body, or 0 if it comes in chunks. */
static int take_head(faden_stream *stream, const char *status)
{
    char *line;
    int length = 0;
    TRY(take_line(stream, &line));
    if (line[sizeof "HTTP/1.1"] == '5')
        return TRY(-EREMOTEIO);
    /* A server that could not read the request may blame the client. */
    if (memcmp(line + sizeof "HTTP/1.1", "400", 3) == 0)
        return TRY(-EBADMSG);
    REQUIRE(memcmp(line + sizeof "HTTP/1.1", status, 3) == 0);
    while (TRY(take_line(stream, &line)) > 2)
        if (strncasecmp(line, "Content-Length:", strlen("Content-Length:")) == 0)
            length = (int)strtol(line + strlen("Content-Length:"), NULL, 10);
    return length;
}

static int take_part(faden_stream *stream, const struct exchange *exchange, size_t done,
                     size_t size)
{
    char *bytes;
    REQUIRE(done + size <= exchange->body_size);
    TRY(at_least(size, faden_stream_peek(stream, &bytes, size)));
    CHECK(memcmp(bytes, exchange->body + done, size) == 0);
    faden_stream_consume(stream, size);
    return (int)size;
}

static int take_reply(faden_stream *stream, const struct exchange *exchange)
{
    size_t done = (size_t)TRY(take_head(stream, exchange->status));
    if (done) {
        TRY(take_part(stream, exchange, 0, done));
    } else {
        for (size_t size = 1; size > 0; done += size) {
            char *line;
            TRY(take_line(stream, &line));
            size = strtoul(line, NULL, 16);
            if (size)
                TRY(take_part(stream, exchange, done, size));
            CHECK_EQ(TRY(take_line(stream, &line)), 2);
        }
    }
    CHECK_EQ(done, exchange->body_size);
    return 0;
}

/* The list of exchanges ends with a zeroed one. */
static int ask(void *exchanges)
{
    OWNED_FD(fd);
    OWNED_STREAM(stream);
    fd = TRY(faden_dial(own_address()));
    TRY(faden_stream_open(&stream, fd));
    for (const struct exchange *each = exchanges; each->head; each++) {
        TRY(faden_stream_printf(stream, "%s\r\nHost: test\r\nContent-Length: %zu\r\n\r\n%.*s",
                                each->head, each->request_size, (int)each->request_size, pattern));
        TRY(take_reply(stream, each));
    }
    return 0;
}

static int converse(struct exchange *exchanges)
{
    OWNED_FD(listener);
    listener = TRY(faden_listen(own_address()));
    return against(serve, &listener, ask, exchanges);
}

FAULT_TEST(a_reply_from_a_handler_is_right_or_visibly_wrong, .calls = "malloc, accept, recv, send",
           .prepare = put_site, .hides_cause = true)
{
    return converse((struct exchange[]){
        {"GET /hello/a%20b?mood=glad HTTP/1.1", 0, "200", "hello, a b", 10},
        {"POST /echo HTTP/1.1", ECHO_SIZE, "200", pattern, ECHO_SIZE},
        {"GET /events HTTP/1.1", 0, "200", "data: news\n\n", 12},
        {0},
    });
}

FAULT_TEST(a_reply_from_a_file_is_right_or_visibly_wrong, .calls = "statx, sendfile",
           .prepare = put_site, .hides_cause = true)
{
    return converse((struct exchange[]){
        {"GET /files/link HTTP/1.1\r\nRange: bytes=5-104", 0, "206", pattern + 5, 100},
        {"GET /files/pages/data HTTP/1.1", 0, "200", pattern, PATTERN_SIZE},
        {0},
    });
}

FAULT_TEST(an_index_page_is_right_or_visibly_wrong, .calls = "realloc", .prepare = put_site,
           .hides_cause = true)
{
    return converse(
        (struct exchange[]){{"GET /files/pages/ HTTP/1.1", 0, "200", pattern, 100}, {0}});
}

FAULT_TEST(a_redirect_to_a_folder_is_right_or_visibly_wrong, .calls = "realloc",
           .prepare = put_site, .hides_cause = true)
{
    return converse((struct exchange[]){
        {"GET /files/pages HTTP/1.1", 0, "301", "301 Moved Permanently\n", 22},
        {0},
    });
}

FAULT_TEST(a_refusal_of_a_method_is_right_or_visibly_wrong, .calls = "realloc", .prepare = put_site,
           .hides_cause = true)
{
    return converse((struct exchange[]){
        {"PUT /events HTTP/1.1", 0, "405", "405 Method Not Allowed\n", 23},
        {0},
    });
}
