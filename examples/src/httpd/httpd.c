/* A web server: a greeting, an echo, metrics, and the files of one folder, with or without TLS. */
#include "../common/options.h"
#include "metrics.h"

#include <faden/http.h>
#ifdef HAVE_TLS
#include <faden/tls.h>
#endif

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>

struct site {
    const char *root_path, *cert_file, *key_file, *log_path;
    int max_body_mib, head_seconds;
    int root, log;
    faden_http_options options;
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
    const struct iovec parts[] = {{(char *)line, strlen(line)}, {"\n", 1}};
    ssize_t result = faden_writev(site->log, parts, 2);
    if (result < 0)
        complain("cannot log: %s", faden_strerror((int)result));
}

static void log_error(faden_http *http, int error, void *unused)
{
    (void)unused;
    complain("%s: %s", http ? "a request failed" : "not accepting for now", faden_strerror(error));
}

static int serve(int listener, void *arg)
{
    struct site *site = arg;
    const faden_http_route routes[] = {
        {.method = "GET", .path = "/hello", .handler = hello},
        {.method = "POST", .path = "/echo", .handler = echo},
        {.path = "/echo", .handler = allow_only_post},
        {.method = "GET", .path = "/metrics", .handler = send_metrics},
        {.method = "GET", .path = "/{path...}", .handler = send_file, .arg = site},
        {0},
    };
    return faden_http_serve(listener, &site->options, routes);
}

/* Returns -1 if there is no path. */
static int open_or_exit(const char *path, int flags)
{
    int fd = path ? open(path, flags | O_CLOEXEC, 0640) : -1;
    if (path && fd < 0) {
        complain("cannot open %s: %s", path, faden_strerror(errno));
        exit(EXIT_FAILURE);
    }
    return fd;
}

static int run_with_tls(const struct options *options, struct site *site)
{
#ifdef HAVE_TLS
    if (!site->cert_file) {
        complain("--key needs --cert (try --help)");
        return 2;
    }
    const faden_tls_options settings = {
        .cert_file = site->cert_file, .key_file = site->key_file, .protocols = "http/1.1"};
    faden_tls *tls;
    int error = faden_tls_new(&tls, &settings);
    if (error < 0) {
        complain("cannot use %s and its key: %s", site->cert_file, faden_strerror(error));
        return EXIT_FAILURE;
    }
    site->options.open_stream = faden_tls_accept;
    site->options.open_arg = tls;
    int status = run_server(options, serve, site);
    faden_tls_free(tls);
    return status;
#else
    (void)options, (void)site;
    complain("this program was built without TLS");
    return EXIT_FAILURE;
#endif
}

int main(int argc, char **argv)
{
    struct site site = {.max_body_mib = 4096, .head_seconds = 10};
    const struct flag flags[] = {
        {"--root", "DIR", "serve the files in this folder", .text = &site.root_path},
        {"--cert", "FILE", "speak TLS, with this certificate chain", .text = &site.cert_file},
        {"--key", "FILE", "the certificate's private key", .text = &site.key_file},
        {"--log", "FILE", "append an access log to this file", .text = &site.log_path},
        {"--max-body", "MIB", "the largest body of a request", .number = &site.max_body_mib},
        {"--head-timeout", "S", "seconds for a request's head", .number = &site.head_seconds},
        {0},
    };
    struct options options = {.summary = "Serve GET /hello, POST /echo, GET /metrics and files.",
                              .flags = flags,
                              .address = "127.0.0.1:8080"};
    parse_options(&options, argc, argv);

    site.root = open_or_exit(site.root_path, O_RDONLY | O_DIRECTORY);
    site.log = open_or_exit(site.log_path, O_WRONLY | O_CREAT | O_APPEND);
    site.options = (faden_http_options){.max_body = (int64_t)site.max_body_mib << 20,
                                        .head_timeout = site.head_seconds * FADEN_SEC,
                                        .log = site.log_path ? log_request : NULL,
                                        .log_error = log_error,
                                        .log_arg = &site};
    if (site.cert_file || site.key_file)
        return run_with_tls(&options, &site);
    return run_server(&options, serve, &site);
}
