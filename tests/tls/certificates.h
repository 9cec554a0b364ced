/* Certificates that are made afresh for each run, and live in memory. */
#ifndef TESTS_TLS_CERTIFICATES_H
#define TESTS_TLS_CERTIFICATES_H

#include <faden/tls.h>

enum certificate {
    AUTHORITY,
    GOOD,    /* for good.test, *.wild.test, 127.0.0.1 and ::1 */
    CHAINED, /* for other.test, by way of an intermediate authority */
    EXPIRED, /* these three are for good.test */
    PREMATURE,
    STRANGE, /* by an unknown authority */
    CERTIFICATE_COUNT
};

/* The path of a file with the certificate, its chain and its key. */
const char *certificate_file(enum certificate which);

faden_tls *new_tls(faden_tls_options options);

/* Both ends of a connection, and how their handshakes went. */
struct link {
    faden_stream *client, *server;
    int client_result, server_result;
};

/* Shake hands over the plain streams in link, and replace them: with NULL, after a failure. */
void secure_link(struct link *link, faden_tls *client, const char *host, faden_tls *server);

#endif
