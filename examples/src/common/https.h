/* HTTPS for the examples, with certificates that SIGHUP reloads. */
#ifndef EXAMPLES_HTTPS_H
#define EXAMPLES_HTTPS_H

#include "journal.h"
#include "options.h"

#include <faden/http.h>
#include <faden/tls.h>

/* For faden_http_options.http2 and faden_tls_options.protocols: all that this build can speak. */
#ifdef HAVE_HTTP2
#define SPEAKS_HTTP2 true
#define HTTP_PROTOCOLS "h2,http/1.1"
#else
#define SPEAKS_HTTP2 false
#define HTTP_PROTOCOLS "http/1.1"
#endif

/* Serve routes as run_server does: over TLS if tls names any file, and else in the clear. The
 * result of each reload goes to errors. Returns the exit status. */
int run_http_server(const struct options *options, const faden_http_options *http,
                    const faden_tls_options *tls, const faden_http_route *routes,
                    struct journal *errors);

#endif
