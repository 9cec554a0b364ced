#include "http/client/connection.h"

#include "http/client/head.h"
#include "http/client/request.h"

#include <faden/net.h>

#include <stdlib.h>

/* How long the close notice may take. */
#define FAREWELL (100 * FADEN_MS)

/* Without the prefix, a host called "unix" or "udp" would be taken for a kind of socket. */
static int dial(const struct faden__url *url)
{
    char address[sizeof "tcp:" + FADEN__AUTHORITY_SIZE];
    *faden__url_put_authority(faden__put(address, FADEN__LITERAL("tcp:")), url, true) = '\0';
    return faden_dial(address);
}

static int ask_for_tunnel(faden_stream *stream, const faden_http_client *client,
                          const struct faden__url *url)
{
    struct faden__request request = {.client = client, .url = *url};
    struct faden__response_head head = {0};
    ssize_t result = faden__request_for_tunnel(&request);
    if (result == 0)
        result = faden_stream_write(stream, request.head.data, request.head.size);
    if (result >= 0)
        result = faden__response_head_read(&head, stream, &client->options);
    /* In TLS the client speaks first, so further input is not the server's. */
    char *input;
    if (result == 0 && (head.parsed.status / 100 != 2 || faden_stream_peek(stream, &input, 0) > 0))
        result = -FADEN_EHTTP_PROXY;
    free(request.head.data);
    free(head.text.data);
    return (int)result;
}

static void drop_stream(faden_stream *stream)
{
    FADEN_TIMEOUT(0);
    (void)faden_stream_close(stream);
}

static int open_tunnel(int fd, const faden_http_client *client, const struct faden__url *url)
{
    faden_stream *plain;
    int error = faden_stream_open(&plain, fd);
    if (error < 0)
        return error;
    error = ask_for_tunnel(plain, client, url);
    drop_stream(plain);
    return error;
}

static int start_tls(faden_stream **out, int fd, const faden_http_client *client,
                     const struct faden__url *url)
{
    int error = client->options.proxy ? open_tunnel(fd, client, url) : 0;
    if (error < 0)
        return error;
    char address[FADEN__AUTHORITY_SIZE];
    *faden__url_put_authority(address, url, true) = '\0';
    return client->options.open_stream(out, fd, address, client->options.open_arg);
}

int faden__connection_open(struct faden__connection *connection, const faden_http_client *client,
                           const struct faden__url *url)
{
    const faden_http_client_options *options = &client->options;
    if (url->is_secure && !options->open_stream)
        return -FADEN_EHTTP_NO_TLS;
    int fd = options->address ? faden_dial(options->address)
                              : dial(options->proxy ? &client->proxy : url);
    if (fd < 0)
        return fd;

    faden_stream *stream;
    int error =
        url->is_secure ? start_tls(&stream, fd, client, url) : faden_stream_open(&stream, fd);
    if (error < 0) {
        faden_close(fd);
        return error;
    }
    *connection = (struct faden__connection){stream, fd};
    return 0;
}

bool faden__connection_is_quiet(const struct faden__connection *connection)
{
    char byte;
    return connection->stream &&
           faden_recv(connection->fd, &byte, 1, MSG_PEEK | MSG_DONTWAIT) == -EAGAIN;
}

void faden__connection_close(struct faden__connection *connection)
{
    if (!connection->stream)
        return;
    FADEN_SHIELD(FAREWELL);
    FADEN_TIMEOUT(FAREWELL);
    (void)faden_stream_close(connection->stream);
    faden_close(connection->fd);
    connection->stream = NULL;
}

void faden__connection_abort(struct faden__connection *connection)
{
    if (!connection->stream)
        return;
    drop_stream(connection->stream);
    faden_close(connection->fd);
    connection->stream = NULL;
}
