/* A web server: a greeting, an echo, metrics, and the files of one folder, with or without TLS. */
#include "../common/https.h"
#include "site.h"

#include <fcntl.h>
#include <stdlib.h>

struct logs {
    struct journal *requests, *errors;
};

static void log_request(const char *line, void *arg)
{
    const struct logs *logs = arg;
    journal_add(logs->requests, line);
}

static void log_error(faden_http *http, int error, void *arg)
{
    const struct logs *logs = arg;
    journal_printf(logs->errors, "%s: %s", http ? "a request failed" : "not accepting for now",
                   faden_strerror(error));
}

static void log_handshake(faden_http *http, const faden_http_outcome *outcome, void *arg)
{
    const struct logs *logs = arg;
    if (!http && outcome->status == 0)
        journal_printf(logs->errors, "no handshake with %s: %s", outcome->peer,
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
    int cache_ms = 0;
    int head_seconds = 10;
    faden_tls_options tls = {.protocols = HTTP_PROTOCOLS};
    const struct flag flags[] = {
        {"--root", "DIR", "serve the files in this folder", .text = &root_path},
        {"--cert", "FILE", "speak TLS with this chain, which SIGHUP reloads",
         .text = &tls.cert_file},
        {"--key", "FILE", "the certificate's private key", .text = &tls.key_file},
        {"--log", "FILE", "append an access log to this file", .text = &log_path},
        {"--max-body", "MIB", "the largest body of a request", .number = &max_body_mib},
        {"--file-cache", "MS", "keep small files in memory this long", .number = &cache_ms},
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
    static struct logs logs;
    site_init(&site, open_root(root_path));
    logs.errors = journal_open(NULL, NULL);
    logs.requests = log_path ? journal_open(log_path, logs.errors) : NULL;
    const faden_http_options http = {.max_body = (int64_t)max_body_mib << 20,
                                     .head_timeout = head_seconds * FADEN_SEC,
                                     .http2 = SPEAKS_HTTP2,
                                     .log = log_path ? log_request : NULL,
                                     .log_error = log_error,
                                     .on_finish = tls.cert_file ? log_handshake : NULL,
                                     .log_arg = &logs,
                                     .file_cache = cache_ms * FADEN_MS,
                                     .hand_back = true};
    int status = run_http_server(&options, &http, &tls, site.routes, logs.errors);
    journal_finish(logs.requests);
    journal_finish(logs.errors);
    return status;
}
