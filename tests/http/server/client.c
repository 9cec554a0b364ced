#include "http/server/client.h"

#include "http/http2/bridge.h"
#include "io/either-network.h"

#include <stdlib.h>

bool uses_http2;

void run_in_http2(void (*test)(void))
{
#ifndef HAVE_HTTP2
    SKIP("this build has no HTTP/2");
#endif
    uses_http2 = true;
    test();
    uses_http2 = false;
}

static void switch_to_http2(struct client *client)
{
#ifdef HAVE_HTTP2
    static const faden_http2_limits wide = {.stream_window = INT32_MAX};
    client->options.http2 = true;
    client->options.http2_limits = &wide;
    client->bridge = bridge_start(&client->stream, &client->pair);
#else
    (void)client;
#endif
}

static int serve_listener(void *arg)
{
    struct client *client = arg;
    return faden_http_serve(client->listener, &client->options, client->routes);
}

static int serve_far_end(void *arg)
{
    struct client *client = arg;
    const int fd = client->far_fd;
    const int result = faden_http_serve_stream(client->far_end, &client->options, client->routes);
    if (fd >= 0)
        faden_close(fd);
    return result;
}

/* Each size is doubled, so the two buffers of one direction hold as much as a pair does. */
static faden_stream *open_end(int fd)
{
    const int size = 16 << 10;
    faden_stream *stream;
    REQUIRE(faden_setsockopt(fd, SOL_SOCKET, SO_SNDBUF, &size, sizeof size) == 0);
    REQUIRE(faden_setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &size, sizeof size) == 0);
    REQUIRE(faden_stream_open(&stream, fd) == 0);
    return stream;
}

static bool is_plain(const faden_pair_options *pair)
{
    return !pair->delay && !pair->jitter && !pair->max_piece && !pair->capacity && !pair->error;
}

/* In a simulation, sockets take the place of a pair unless the test needs what only a pair does. */
static void connect_ends(struct client *client)
{
    int fds[2] = {-1, -1};
    if (test_is_simulated() && is_plain(&client->pair)) {
        REQUIRE(either_socketpair(AF_UNIX, SOCK_STREAM, 0, fds) == 0);
        client->stream = open_end(fds[0]);
        client->far_end = open_end(fds[1]);
    } else {
        REQUIRE(faden_stream_pair(&client->stream, &client->far_end, &client->pair) == 0);
    }
    client->fd = fds[0];
    client->far_fd = fds[1];
}

void client_join(struct client *client, const struct client *other)
{
    client->fd = faden_dial(other->address);
    REQUIRE(client->fd >= 0 && faden_stream_open(&client->stream, client->fd) == 0);
}

void client_open(struct client *client)
{
    if (client->over_tcp) {
        client->listener = faden_listen("127.0.0.1:0");
        REQUIRE(faden_local_address(client->listener, client->address, FADEN_ADDRESS_SIZE) == 0);
        client_join(client, client);
    } else {
        connect_ends(client);
    }
    if (uses_http2)
        switch_to_http2(client);
    faden_fn *serve = client->over_tcp ? serve_listener : serve_far_end;
    REQUIRE(faden_spawn(&client->server, serve, client) == 0);
}

void client_leave(struct client *client)
{
    faden_stream_close(client->stream);
    client->stream = NULL;
    if (client->bridge) {
        faden_cancel(client->bridge);
        faden_join(client->bridge);
        client->bridge = NULL;
    }
    if (client->fd >= 0)
        faden_close(client->fd);
    client->fd = -1;
}

void client_close(struct client *client)
{
    client_leave(client);
    if (client->server) {
        faden_cancel(client->server);
        int result = faden_join(client->server);
        CHECK(result == -ECANCELED || (result == 0 && !client->over_tcp));
        client->server = NULL;
    }
}

void client_free(struct client *client)
{
    free(client->text);
}

void client_send(struct client *client, const char *text)
{
    CHECK_EQ(faden_stream_write(client->stream, text, strlen(text)), strlen(text));
    CHECK_EQ(faden_stream_flush(client->stream), 0);
}

static const char *tidy(struct client *client, const char *data, ssize_t size)
{
    static const char date[] = "\nDate: Sun, 06 Nov 1994 08:49:37 GMT\r";
    const size_t date_size = strlen(date);
    if (size < 0)
        return faden_strerror((int)size);

    free(client->text);
    char *out = client->text = malloc((size_t)size + 1);
    REQUIRE(out);
    for (const char *end = data + size; data < end;) {
        size_t left = (size_t)(end - data);
        if (left > date_size && memcmp(data, date, 7) == 0 && data[date_size] == '\n')
            data += date_size;
        else if (left >= 2 && memcmp(data, "\r\n", 2) == 0)
            data++;
        else
            *out++ = *data++;
    }
    *out = '\0';
    return client->text;
}

const char *client_read(struct client *client, const char *end)
{
    char *data = "";
    ssize_t size = faden_stream_read_until(client->stream, &data, end, 1 << 20);
    return tidy(client, data, size);
}

const char *client_read_rest(struct client *client)
{
    char *data;
    ssize_t size = faden_stream_peek(client->stream, &data, 16 << 20);
    if (size > 0)
        faden_stream_consume(client->stream, (size_t)size);
    return tidy(client, data, size);
}

struct message {
    faden_stream *stream;
    const char *text;
};

/* The server may close before it has taken all, so errors are no news. */
static int send_and_end(void *arg)
{
    struct message *message = arg;
    faden_stream_write(message->stream, message->text, strlen(message->text));
    faden_stream_shutdown(message->stream);
    return 0;
}

const char *client_ask(struct client *client, const char *requests)
{
    client_open(client);
    faden_fiber *sender;
    struct message message = {client->stream, requests};
    REQUIRE(faden_spawn(&sender, send_and_end, &message) == 0);
    const char *replies = client_read_rest(client);
    faden_cancel(sender);
    faden_join(sender);
    client_close(client);
    return replies;
}

long query_number(faden_http *http, const char *name)
{
    const char *value = faden_http_query(http, name);
    return value ? strtol(value, NULL, 10) : 0;
}

int say_hello(faden_http *http, void *unused)
{
    (void)unused;
    return faden_http_write(http, "hello", 5);
}

int say_hello_later(faden_http *http, void *unused)
{
    int error = faden_sleep(query_number(http, "ms") * FADEN_MS);
    return error < 0 ? error : say_hello(http, unused);
}

int echo_body(faden_http *http, void *unused)
{
    (void)unused;
    char piece[1000];
    ssize_t size;
    while ((size = faden_http_read(http, piece, sizeof piece)) > 0) {
        int error = faden_http_write(http, piece, (size_t)size);
        if (error < 0)
            return error;
    }
    return (int)size;
}
