/* A web server: a greeting, an echo, metrics, and the files of one folder, with or without TLS. */
#include "../common/https.h"
#include "metrics.h"

#include <faden/websocket.h>

#include <fcntl.h>
#include <stdlib.h>

struct site {
    int root;
    struct journal *requests, *errors;
};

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

static void log_request(const char *line, void *arg)
{
    const struct site *site = arg;
    journal_add(site->requests, line);
}

static void log_error(faden_http *http, int error, void *arg)
{
    const struct site *site = arg;
    journal_printf(site->errors, "%s: %s", http ? "a request failed" : "not accepting for now",
                   faden_strerror(error));
}

static void log_handshake(faden_http *http, const faden_http_outcome *outcome, void *arg)
{
    const struct site *site = arg;
    if (!http && outcome->status == 0)
        journal_printf(site->errors, "no handshake with %s: %s", outcome->peer,
                       faden_strerror(outcome->error));
}

/* Returns -1 if there is no path. */
static int open_root(const char *path)
{
    int fd = path ? open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC) : -1;
    if (path && fd < 0) {
        complain("cannot open %s: %s", path, faden_strerror(errno));
        exit(EXIT_FAILURE);
    }
    return fd;
}

int main(int argc, char **argv)
{
    const char *root_path = NULL;
    const char *log_path = NULL;
    int max_body_mib = 4096;
    int head_seconds = 10;
    faden_tls_options tls = {.protocols = HTTP_PROTOCOLS};
    const struct flag flags[] = {
        {"--root", "DIR", "serve the files in this folder", .text = &root_path},
        {"--cert", "FILE", "speak TLS with this chain, which SIGHUP reloads",
         .text = &tls.cert_file},
        {"--key", "FILE", "the certificate's private key", .text = &tls.key_file},
        {"--log", "FILE", "append an access log to this file", .text = &log_path},
        {"--max-body", "MIB", "the largest body of a request", .number = &max_body_mib},
        {"--head-timeout", "S", "seconds for a request's head", .number = &head_seconds},
        {0},
    };
    struct options options = {
        .summary =
            "Serve GET /hello, POST /echo, GET /metrics, a WebSocket echo at /ws, and files.",
        .flags = flags,
        .address = "127.0.0.1:8080"};
    parse_options(&options, argc, argv);

    static struct site site;
    site.root = open_root(root_path);
    site.errors = journal_open(NULL, NULL);
    site.requests = log_path ? journal_open(log_path, site.errors) : NULL;
    const faden_http_route routes[] = {
        {.method = "GET", .path = "/hello", .handler = hello},
        {.method = "POST", .path = "/echo", .handler = echo},
        {.path = "/echo", .handler = allow_only_post},
        {.method = "GET", .path = "/ws", .handler = echo_messages},
        {.method = "GET", .path = "/metrics", .handler = send_metrics},
        {.method = "GET", .path = "/{path...}", .handler = send_file, .arg = &site},
        {0},
    };
    const faden_http_options http = {.max_body = (int64_t)max_body_mib << 20,
                                     .head_timeout = head_seconds * FADEN_SEC,
                                     .http2 = SPEAKS_HTTP2,
                                     .log = log_path ? log_request : NULL,
                                     .log_error = log_error,
                                     .on_finish = tls.cert_file ? log_handshake : NULL,
                                     .log_arg = &site,
                                     .hand_back = true};
    int status = run_http_server(&options, &http, &tls, routes, site.errors);
    journal_finish(site.requests);
    journal_finish(site.errors);
    return status;
}
