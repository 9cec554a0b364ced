/* A chat server, with one room for terminals and browsers. */
#include "../common/https.h"
#include "browser.h"
#include "terminal.h"

#include <stdio.h>
#include <stdlib.h>

struct site {
    const char *address; /* NULL if there is to be no page */
    faden_http_options options;
    int listener;
};

static int serve_browsers(void *arg)
{
    const struct site *site = arg;

    return faden_http_serve(site->listener, &site->options, browser_routes);
}

static void start_site(struct site *site, faden_group *group)
{
    char address[FADEN_ADDRESS_SIZE];
    int result = site->listener = faden_listen(site->address);

    if (result >= 0)
        result = faden_local_address(site->listener, address, sizeof address);
    if (result >= 0)
        result = faden_group_spawn(group, NULL, serve_browsers, site);
    if (result < 0) {
        complain("cannot serve the page on %s: %s", site->address, faden_strerror(result));
        exit(EXIT_FAILURE);
    }
    printf("the page is at %s://%s/\n", site->options.open_stream ? "https" : "http", address);
    (void)fflush(stdout);
}

static int serve(int listener, void *arg)
{
    struct site *site = arg;
    FADEN_GROUP(browsers);

    if (site->address)
        start_site(site, &browsers);
    return faden_serve(listener, &logging_pauses, serve_terminal, NULL);
}

static int run_with_tls(const struct options *options, struct site *site,
                        const faden_tls_options *settings)
{
#ifdef HAVE_TLS
    faden_tls *tls;
    int result = faden_tls_new(&tls, settings);

    if (result < 0) {
        complain("cannot use %s and its key: %s", settings->cert_file, faden_strerror(result));
        return EXIT_FAILURE;
    }
    site->options.open_stream = faden_tls_accept;
    site->options.open_arg = tls;
    result = run_server(options, serve, site);
    faden_tls_free(tls);
    return result;
#else
    (void)options, (void)site, (void)settings;
    complain("this program was built without TLS");
    return EXIT_FAILURE;
#endif
}

int main(int argc, char **argv)
{
    struct site site = {.options.http2 = SPEAKS_HTTP2};
    faden_tls_options tls = {.protocols = HTTP_PROTOCOLS};
    const struct flag flags[] = {
        {"--web", "ADDRESS", "also serve a page for browsers there", .text = &site.address},
        {"--cert", "FILE", "serve it by HTTPS, with this certificate chain",
         .text = &tls.cert_file},
        {"--key", "FILE", "the certificate's private key", .text = &tls.key_file},
        {0},
    };
    struct options options = {
        .summary = "Pass each line that a client sends on to all the others.",
        .flags = flags,
        .address = "127.0.0.1:7001",
    };

    parse_options(&options, argc, argv);
    if (tls.key_file && !tls.cert_file)
        complain("--key needs --cert (try --help)");
    else if (tls.cert_file && !site.address)
        complain("--cert needs --web (try --help)");
    else
        return tls.cert_file ? run_with_tls(&options, &site, &tls)
                             : run_server(&options, serve, &site);
    return 2;
}
