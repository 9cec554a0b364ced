#include "site.h"

#include "metrics.h"

#include <faden/websocket.h>

#include <string.h>

static int hello(faden_http *http, void *unused)
{
    static const char greeting[] = "Hello, World!";
    (void)unused;
    return faden_http_write(http, greeting, sizeof greeting - 1);
}

static int echo(faden_http *http, void *unused)
{
    (void)unused;
    /* The client's bytes must not become a page of this site. */
    int error = faden_http_add_header(http, "Content-Type", "application/octet-stream");
    if (error == 0 && faden_http_length(http) >= 0)
        error = faden_http_set_length(http, faden_http_length(http));

    char piece[32 * 1024];
    while (error == 0) {
        ssize_t size = faden_http_read(http, piece, sizeof piece);
        if (size <= 0)
            return (int)size;
        error = faden_http_write(http, piece, (size_t)size);
    }
    return error;
}

static int echo_messages(faden_http *http, void *unused)
{
    (void)unused;
    faden_ws *ws;
    int error = faden_ws_accept(&ws, http, NULL);
    if (error < 0)
        return error;

    const char *data;
    size_t size;
    for (int type; error == 0 && (type = faden_ws_recv(ws, &data, &size)) > 0;)
        error = faden_ws_send(ws, (enum faden_ws_type)type, data, size);
    return faden_ws_close(ws, FADEN_WS_NORMAL, NULL);
}

/* Without this, GET /echo would look for a file. */
static int allow_only_post(faden_http *http, void *unused)
{
    (void)unused;
    int error = faden_http_add_header(http, "Allow", "POST");
    return error < 0 ? error : faden_http_error(http, 405);
}

static int send_file(faden_http *http, void *arg)
{
    const struct site *site = arg;
    if (site->root < 0)
        return faden_http_error(http, 404);
    return faden_http_send_file(http, site->root, faden_http_path(http));
}

void site_init(struct site *site, int root)
{
    const faden_http_route routes[] = {
        {.method = "GET", .path = "/hello", .handler = hello},
        {.method = "POST", .path = "/echo", .handler = echo},
        {.path = "/echo", .handler = allow_only_post},
        {.method = "GET", .path = "/ws", .handler = echo_messages},
        {.method = "GET", .path = "/metrics", .handler = send_metrics},
        {.method = "GET", .path = "/{path...}", .handler = send_file, .arg = site},
        {0},
    };
    _Static_assert(sizeof routes <= sizeof site->routes, "a site has too little room for routes");

    site->root = root;
    memcpy(site->routes, routes, sizeof routes);
}
