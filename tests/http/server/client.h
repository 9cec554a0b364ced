/* A client for the tests, with a server of its own to talk to. */
#ifndef TESTS_HTTP_CLIENT_H
#define TESTS_HTTP_CLIENT_H

#include "harness.h"

#include <faden.h>
#include <faden/http.h>
#include <faden/net.h>

#include <string.h>

/* A request's head, but for the empty line. */
#define REQUEST(method_and_target) method_and_target " HTTP/1.1\r\nHost: x\r\n"
#define GET(target) REQUEST("GET " target) "\r\n"
#define CHUNKS "Transfer-Encoding: chunked\r\n"

/* Replies, as the client gives them: with LF for CRLF, and without the field Date. */
#define PLAIN "Content-Type: text/plain; charset=utf-8\n"
#define OK(length, body) "HTTP/1.1 200 OK\n" PLAIN "Content-Length: " #length "\n\n" body
#define HELLO OK(5, "hello")
#define UNAVAILABLE                            \
    "HTTP/1.1 503 Service Unavailable\n" PLAIN \
    "Content-Length: 24\nConnection: close\n\n503 Service Unavailable\n"

struct client {
    /* Set these before client_open. */
    const faden_http_route *routes;
    faden_http_options options;
    faden_pair_options pair;
    bool over_tcp; /* instead of in memory, or in a simulation over a Unix socket */

    faden_stream *stream;
    faden_fiber *server;
    char address[FADEN_ADDRESS_SIZE];
    int fd, far_fd;
    int listener;
    faden_stream *far_end;
    faden_fiber *bridge;
    char *text;
};

/* Define a test of some kind, and a twin of it in which client_open speaks HTTP/2. The text of the
 * requests and replies stays that of HTTP/1.1: see http2/bridge.h. */
#define ON_BOTH_PROTOCOLS(kind, name) \
    static void name(void);           \
    kind(name##_in_http2)             \
    {                                 \
        run_in_http2(name);           \
    }                                 \
    kind(name)
void run_in_http2(void (*test)(void));
extern bool uses_http2;

/* Start a server and connect to it. */
void client_open(struct client *client);

/* Connect to the server of another client, over TCP. */
void client_join(struct client *client, const struct client *other);

/* Close the connection, and let the server run on. */
void client_leave(struct client *client);

/* Close the connection, and stop the server if the client has one. */
void client_close(struct client *client);

void client_send(struct client *client, const char *text);

/* The strings that these return last until the next call. */

/* Read up to and including end. */
const char *client_read(struct client *client, const char *end);

/* Read until the server closes the connection in good order. */
const char *client_read_rest(struct client *client);

/* Open, send, say that no more will come, read the rest, and close. */
const char *client_ask(struct client *client, const char *requests);

/* Declare a client whose last string is freed at the end of the block. */
#define CLIENT(name, ...) struct client name __attribute__((cleanup(client_free))) = {__VA_ARGS__}
void client_free(struct client *client);

/* Defines a handler that has no use for its argument. */
#define HANDLER(name) static int name(faden_http *http, void *arg __attribute__((unused)))

/* Handlers that many tests need. */
int say_hello(faden_http *http, void *unused);
int echo_body(faden_http *http, void *unused);
/* Sleeps for ?ms= milliseconds, then says hello. */
int say_hello_later(faden_http *http, void *unused);

/* The number in a query's value. */
long query_number(faden_http *http, const char *name);

#endif
