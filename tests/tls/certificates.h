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

/* A further certificate, which AUTHORITY issues. */
struct certificate_order {
    const char *names; /* such as "DNS:good.test" */
    const char *common_name;
    int name_size;  /* if common_name has a zero in it */
    long first_day; /* of the two for which it is valid; 0 is today */
    bool rsa;
};

struct test_file {
    int fd;
    char path[32];
};

struct test_file new_certificate(struct certificate_order order);
void close_test_file(const struct test_file *file);

/* Declare a file with a new certificate and its key, which lasts to the end of the block. */
#define CERTIFICATE(name, ...)                                              \
    const struct test_file name __attribute__((cleanup(close_test_file))) = \
        new_certificate((struct certificate_order){__VA_ARGS__})

faden_tls *new_tls(faden_tls_options options);

/* Both ends of a connection, and how their handshakes went. */
struct link {
    faden_stream *client, *server;
    int client_result, server_result;
};

/* Shake hands over the plain streams in link, and replace them: with NULL, after a failure. */
void secure_link(struct link *link, faden_tls *client, const char *host, faden_tls *server);

#endif
