#include "https.h"

#include <signal.h>
#include <stdlib.h>

struct server {
    faden_http_options options;
    const faden_http_route *routes;
    struct journal *errors;
    faden_tls *tls;
    faden_signals *hangups;
};

static int serve(int listener, void *arg)
{
    const struct server *server = arg;
    return faden_http_serve(listener, &server->options, server->routes);
}

#ifdef HAVE_TLS
static int reload_on_hangup(void *arg)
{
    const struct server *server = arg;
    while (faden_signals_wait(server->hangups) > 0) {
        int error = faden_tls_reload(server->tls);
        if (error < 0)
            journal_printf(server->errors, "kept the old certificates: %s", faden_strerror(error));
        else
            journal_printf(server->errors, "reloaded the certificates");
    }
    return 0;
}

static int serve_and_reload(int listener, void *server)
{
    FADEN_GROUP(reloader);
    int error = faden_group_spawn(&reloader, NULL, reload_on_hangup, server);
    if (error == 0)
        return serve(listener, server);
    faden_close(listener);
    return error;
}

static int run_with_tls(const struct options *options, const faden_tls_options *tls,
                        struct server *server)
{
    int status = EXIT_FAILURE;
    int error = faden_tls_new(&server->tls, tls);
    if (error < 0) {
        complain("cannot use %s and its key: %s", tls->cert_file, faden_strerror(error));
        return status;
    }
    server->options.open_stream = faden_tls_accept;
    server->options.open_arg = server->tls;
    error = faden_signals_open(&server->hangups, (const int[]){SIGHUP}, 1);
    if (error < 0)
        complain("cannot catch SIGHUP: %s", faden_strerror(error));
    else
        status = run_server(options, serve_and_reload, server);
    faden_signals_close(server->hangups);
    faden_tls_free(server->tls);
    return status;
}
#endif

int run_http_server(const struct options *options, const faden_http_options *http,
                    const faden_tls_options *tls, const faden_http_route *routes,
                    struct journal *errors)
{
    struct server server = {.options = *http, .routes = routes, .errors = errors};
    if (!tls->cert_file && !tls->key_file && !tls->ca_file)
        return run_server(options, serve, &server);
    if (!tls->cert_file) {
        complain("%s needs --cert (try --help)", tls->key_file ? "--key" : "--ca");
        return 2;
    }
#ifdef HAVE_TLS
    return run_with_tls(options, tls, &server);
#else
    complain("this program was built without TLS");
    return EXIT_FAILURE;
#endif
}
