/* One whole connection, for tests that care only about its handshake. */
#ifndef TESTS_TLS_VISIT_H
#define TESTS_TLS_VISIT_H

#include "tls/certificates.h"

struct visit {
    int client_result, server_result;
    bool resumed;
    char client_name[64]; /* as the server sees it, or "-" */
    char server_name[64]; /* the common name that the client sees */
    int chain_length;     /* of what the server sent, or 0 if the session was resumed */
    int authority_count;  /* that the server named */
};

/* Connect by faden_tls_open over a socket pair, take a greeting and with it a ticket, and close. */
struct visit visit_server(faden_tls *client, const char *address, faden_tls *server);

#define OWNED_TLS(name, ...)                                \
    faden_tls *name __attribute__((cleanup(release_tls))) = \
        new_tls((faden_tls_options){__VA_ARGS__})
void release_tls(faden_tls **tls);

#define TRUSTING .ca_file = certificate_file(AUTHORITY)

#endif
