/* What one reading of a faden_tls's files gives. A reload makes new credentials, and each
 * connection keeps those that it began with. */
#ifndef FADEN_TLS_CREDENTIALS_H
#define FADEN_TLS_CREDENTIALS_H

#include "base/lock.h"
#include "tls/identity.h"
#include "tls/protocols.h"
#include "tls/sessions.h"

#include <faden/tls.h>

struct faden__credentials {
    SSL_CTX *context;
    struct faden__identities identities;
    struct faden__sessions sessions; /* here, so that none outlives the trust that admitted it */
    FADEN__ATOMIC(unsigned) holders;
};

/* Read the files that options names. The caller holds the result.
 * Returns 0 or an error of faden_tls_new, and may leave OpenSSL's errors queued. */
int faden__credentials_new(struct faden__credentials **out, const faden_tls_options *options,
                           const struct faden__protocols *protocols);

/* Add a server's certificate, before the credentials are in use. Returns as above. */
int faden__credentials_add(struct faden__credentials *credentials, const char *cert_file,
                           const char *key_file);

void faden__credentials_hold(struct faden__credentials *credentials);

/* The last holder frees them. credentials may be NULL. */
void faden__credentials_release(struct faden__credentials *credentials);

#endif
