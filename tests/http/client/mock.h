/* A server that sends exactly the bytes that a test gives it, and a client to go with it. */
#ifndef TESTS_HTTP_CLIENT_MOCK_H
#define TESTS_HTTP_CLIENT_MOCK_H

#include "harness.h"

#include <faden.h>
#include <faden/http-client.h>

#include <stdatomic.h>
#include <string.h>

/* Steps that may stand anywhere in a reply. */
#define CLOSE "\1" /* end the connection */
#define PAUSE "\2" /* wait for mock_resume */
#define HOLD "\3"  /* wait for the client to end the connection */
#define CUT "\4"   /* end the connection without TLS's close notice */

#define SAYS(length, body) "HTTP/1.1 200 OK\r\nContent-Length: " #length "\r\n\r\n" body
#define FINE SAYS(4, "fine")
#define IN_CHUNKS "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n"

/* More than the sockets between two programs can hold. */
#define LONG_BODY (12 << 20)

#define REPLIES(...) .replies = ((const char *const[]){__VA_ARGS__, NULL})
#define FIELDS(...) ((const faden_http_field[]){__VA_ARGS__, {0}})

struct mock {
    /* Set these before mock_start. */
    const char *const *replies; /* one for each request; the last is repeated */
    int (*talk)(faden_stream *stream, struct mock *mock); /* in place of replies */
    const faden_http_route *routes;                       /* likewise */
    bool ignores_bodies;
    const char *listen; /* if not a port on 127.0.0.1 */
    int (*open_stream)(faden_stream **out, int fd, void *open_arg);
    void *open_arg;
    faden_http_client_options options;

    faden_http_client *client;
    char address[FADEN_ADDRESS_SIZE];
    char url[FADEN_ADDRESS_SIZE + 8];
    atomic_int connections;
    atomic_int requests;
    faden_sem paused;
    faden_sem resumed;
    faden_sem ended; /* a permit for each connection that is over */

    int listener;
    faden_fiber *server;
    faden_mutex lock;
    char heard[2048];
    char text[2048];
};

/* Declare a mock that runs until the end of the block. */
#define MOCK(name, ...)                                                   \
    struct mock name __attribute__((cleanup(mock_stop))) = {__VA_ARGS__}; \
    mock_start(&(name))

void mock_start(struct mock *mock);
void mock_stop(struct mock *mock);

/* Wait until the mock has come to a PAUSE, and let it go on. */
void mock_resume(struct mock *mock);

/* Wait until one more connection is over. */
void mock_await_end(struct mock *mock);

/* Read a request, and its body unless the mock ignores those. False at the end. */
bool mock_hear(faden_stream *stream, struct mock *mock);

/* The strings that these return last until the next call. */

/* The last request, with LF for CRLF, with "MOCK" for the mock's address, and without User-Agent.
 */
const char *mock_heard(struct mock *mock);

/* The mock's URL with a path. */
const char *mock_url(struct mock *mock, const char *path);

/* Fetch, by default from the mock's URL, and read the body. Returns "200 body" or ERROR(code). */
const char *mock_fetch(struct mock *mock, faden_http_request request);

#define FETCH(mock, ...) mock_fetch(mock, (faden_http_request){__VA_ARGS__})
#define ERROR(code) faden_strerror(code)

/* Fetch only the head, which must succeed. */
faden_http_response *mock_open(struct mock *mock, faden_http_request request);

#define OPEN(mock, ...) mock_open(mock, (faden_http_request){__VA_ARGS__})

/* Read exactly this text from a body. */
void expect_body(faden_http_response *response, const char *text);

/* A read_body that gives *(int64_t *)left bytes of 'x'. */
ssize_t give_filler(void *left, void *buf, size_t size);

/* Read a body to its end. Returns its length or an error. */
int64_t count_body(faden_http_response *response);

#endif
