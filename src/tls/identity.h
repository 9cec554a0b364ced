/* This side's certificates: loading them, and choosing the one that a server shows. An identity is
 * a certificate with its key and chain. Each is kept in an SSL_CTX, which serves to load it. */
#ifndef FADEN_TLS_IDENTITY_H
#define FADEN_TLS_IDENTITY_H

#include <openssl/ssl.h>

/* A server's identities besides that of its own context, oldest first. Empty when zeroed. */
struct faden__identities {
    SSL_CTX **holders;
    size_t count;
};

/* key_file may be NULL. Returns 0 or an error of faden_tls_new. */
int faden__identity_load(SSL_CTX *holder, const char *cert_file, const char *key_file);

/* If holder's certificate came without a chain, make one from the authorities of context. */
void faden__identity_complete_chain(SSL_CTX *holder, SSL_CTX *context);

/* Have the servers of context choose among its own identity and these. */
void faden__identities_install(struct faden__identities *identities, SSL_CTX *context);

/* Returns 0, or an error of faden_tls_new with nothing added. */
int faden__identities_add(struct faden__identities *identities, SSL_CTX *context,
                          const char *cert_file, const char *key_file);

void faden__identities_free(struct faden__identities *identities);

#endif
