/* An echo server on libuv: uv-echo PORT.
 *
 * All connections read into one buffer and try to write at once, so the usual request allocates
 * nothing. Only what the socket does not take is copied and queued. */
#include "listener.h"

#include <uv.h>

struct backlog {
    uv_write_t request;
    char bytes[];
};

static void lend_buffer(uv_handle_t *client, size_t suggested, uv_buf_t *buffer)
{
    static char shared[ECHO_BUFFER];

    (void)client;
    (void)suggested;
    *buffer = uv_buf_init(shared, sizeof shared);
}

static void on_close(uv_handle_t *client)
{
    free(client);
}

static void on_written(uv_write_t *request, int status)
{
    (void)status; /* a broken connection is closed by its next read */
    free(request);
}

static void write_later(uv_stream_t *client, const char *bytes, size_t size)
{
    struct backlog *backlog = must_allocate(1, sizeof *backlog + size);
    uv_buf_t copy = uv_buf_init(memcpy(backlog->bytes, bytes, size), (unsigned)size);

    if (uv_write(&backlog->request, client, &copy, 1, on_written) < 0)
        free(backlog);
}

static void on_read(uv_stream_t *client, ssize_t size, const uv_buf_t *buffer)
{
    if (size < 0)
        uv_close((uv_handle_t *)client, on_close);
    if (size <= 0)
        return;
    uv_buf_t reply = uv_buf_init(buffer->base, (unsigned)size);
    int sent = uv_try_write(client, &reply, 1);

    if (sent < 0)
        sent = 0;
    if (sent < size)
        write_later(client, reply.base + sent, (size_t)(size - sent));
}

static void on_connection(uv_stream_t *listener, int status)
{
    must(status, "accept");
    uv_tcp_t *client = must_allocate(1, sizeof *client);

    must(uv_tcp_init(listener->loop, client), "uv_tcp_init");
    must(uv_accept(listener, (uv_stream_t *)client), "uv_accept");
    must(uv_read_start((uv_stream_t *)client, lend_buffer, on_read), "uv_read_start");
}

int main(int argc, char **argv)
{
    uv_tcp_t listener;

    if (argc != 2)
        quit(EXIT_FAILURE, argv[0], "needs PORT");
    must(uv_tcp_init(uv_default_loop(), &listener), "uv_tcp_init");
    must(uv_tcp_open(&listener, listen_on(argv[1])), "uv_tcp_open");
    must(uv_listen((uv_stream_t *)&listener, SOMAXCONN, on_connection), "uv_listen");
    return uv_run(uv_default_loop(), UV_RUN_DEFAULT);
}
