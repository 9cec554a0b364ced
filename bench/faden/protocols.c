/* A server for the rows of HTTP/2 and WebSocket: protocols PORT http2|websocket. */
#include "../bench.h"

#include <faden.h>
#include <faden/websocket.h>

static int hello(faden_http *http, void *unused)
{
    (void)unused;
    return faden_http_write(http, "Hello, World!", strlen("Hello, World!"));
}

static int echo(faden_http *http, void *unused)
{
    faden_ws *ws;
    const char *data;
    size_t size;
    int result = faden_ws_accept(&ws, http, NULL);

    (void)unused;
    while (result == 0 && (result = faden_ws_recv(ws, &data, &size)) > 0)
        result = faden_ws_send(ws, (enum faden_ws_type)result, data, size);
    return result;
}

static int serve(void *arg)
{
    char **argv = arg;
    const faden_http_options options = {.http2 = strcmp(argv[2], "http2") == 0};
    const faden_http_route routes[] = {
        {.method = "GET", .path = "/hello", .handler = hello},
        {.method = "GET", .path = "/ws", .handler = echo},
        {0},
    };
    char address[32];

    snprintf(address, sizeof address, "127.0.0.1:%s", argv[1]);
    return faden_http_serve(must(faden_listen(address), "faden_listen"), &options, routes);
}

int main(int argc, char **argv)
{
    if (argc != 3)
        quit(EXIT_FAILURE, argv[0], "needs PORT http2|websocket");
    int result = faden_run(NULL, serve, argv);

    if (result == -FADEN_ENO_HTTP2)
        quit(EXIT_SKIP, argv[0], "needs libnghttp2-dev");
    return must(result, "faden_run");
}
