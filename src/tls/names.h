/* The names in certificates: the one that a client expects, and the one that a server learns. */
#ifndef FADEN_TLS_NAMES_H
#define FADEN_TLS_NAMES_H

#include <openssl/ssl.h>

/* Have a client expect a certificate for the first length bytes of host, and ask for that name.
 * Returns 0, -FADEN_EADDR_HOST or -ENOMEM. */
int faden__tls_expect_host(SSL *ssl, const char *host, size_t length);

/* Set *out to the name in the peer's verified certificate, which the caller frees, or to NULL if
 * there is none. Returns 0 or -ENOMEM. */
int faden__tls_verified_name(const SSL *ssl, char **out);

#endif
