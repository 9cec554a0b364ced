/* A reverse proxy: it forwards every request to one server, with or without TLS on either side.
 *
 *     examples/gateway --to http://localhost:8080 127.0.0.1:8000 */
#include "../common/https.h"
#include "service.h"

#include <stdlib.h>
#include <string.h>

struct files {
    const char *ca, *cert, *key;
};

static void log_error(faden_http *http, int error, void *unused)
{
    (void)unused;
    complain("%s: %s", http ? "cannot forward" : "not accepting for now", faden_strerror(error));
}

/* Returns what is wrong with the upstream, or NULL. */
static const char *choose_upstream(struct gateway *gateway, const char *to)
{
    bool is_socket = strncmp(to, "unix:", strlen("unix:")) == 0;
    gateway->client.address = is_socket ? to : NULL;
    gateway->upstream = is_socket ? "http://localhost" : to;
    int error = is_socket ? faden_check_address(to) : faden_http_check_url(to);
    if (error < 0)
        return faden_strerror(error);
    return strchr(gateway->upstream, '?') ? "URL must have no query" : NULL;
}

#ifdef HAVE_TLS
/* Returns NULL if there is no file to load. */
static faden_tls *load_or_exit(const char *file, const faden_tls_options *settings)
{
    faden_tls *tls = NULL;
    int error = file ? faden_tls_new(&tls, settings) : 0;
    if (error < 0) {
        complain("cannot use %s: %s", file, faden_strerror(error));
        exit(EXIT_FAILURE);
    }
    return tls;
}

static int run(const struct options *options, struct gateway *gateway, const struct files *files)
{
    const faden_tls_options as_client = {.ca_file = files->ca};
    const faden_tls_options as_server = {
        .cert_file = files->cert, .key_file = files->key, .protocols = HTTP_PROTOCOLS};
    gateway->client.open_stream = faden_tls_open;
    gateway->client.open_arg = load_or_exit(files->ca, &as_client);
    gateway->server.open_stream = files->cert ? faden_tls_accept : NULL;
    gateway->server.open_arg = load_or_exit(files->cert, &as_server);
    int status = run_server(options, serve_gateway, gateway);
    faden_tls_free(gateway->client.open_arg);
    faden_tls_free(gateway->server.open_arg);
    return status;
}
#else
static int run(const struct options *options, struct gateway *gateway, const struct files *files)
{
    if (!files->ca && !files->cert)
        return run_server(options, serve_gateway, gateway);
    complain("this program was built without TLS");
    return EXIT_FAILURE;
}
#endif

int main(int argc, char **argv)
{
    const char *to = NULL;
    struct files files = {0};
    int seconds = 60;
    const struct flag flags[] = {
        {"--to", "URL", "the server to forward to, or unix:PATH", .text = &to, .required = true},
        {"--timeout", "S", "answer 504 if it stalls this long", .number = &seconds},
        {"--ca", "FILE", "trust these authorities, not the system's", .text = &files.ca},
        {"--cert", "FILE", "speak TLS to clients, with this certificate chain",
         .text = &files.cert},
        {"--key", "FILE", "the certificate's private key", .text = &files.key},
        {0},
    };
    struct options options = {.summary = "Forward every request to another server.",
                              .flags = flags,
                              .address = "127.0.0.1:8000"};
    parse_options(&options, argc, argv);

    struct gateway gateway = {
        .server = {.max_body = INT64_MAX,
                   .log_error = log_error,
                   .hand_back = true,
                   .http2 = SPEAKS_HTTP2},
        .client = {.progress_timeout = seconds * FADEN_SEC, .max_idle = 4096},
    };
    const char *problem = choose_upstream(&gateway, to);
    if (problem)
        complain("--to %s: %s (try --help)", to, problem);
    else if (files.key && !files.cert)
        complain("--key needs --cert (try --help)");
    else
        return run(&options, &gateway, &files);
    return 2;
}
