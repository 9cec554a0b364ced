#include "tls/credentials.h"

#include "tls/failure.h"

#include <openssl/err.h>
#include <stdlib.h>

enum {
    /* Some clients refuse a handshake message of more than 32 KiB. */
    LONGEST_AUTHORITY_LIST = 30000
};

/* A client with several certificates picks the one that a named authority has issued. With too many
 * to name, none is: a part of the list would mislead it. */
static int name_authorities(SSL_CTX *context)
{
    STACK_OF(X509_OBJECT) *trusted = X509_STORE_get0_objects(SSL_CTX_get_cert_store(context));
    int size = 0;
    for (int i = 0; i < sk_X509_OBJECT_num(trusted); i++) {
        X509 *authority = X509_OBJECT_get0_X509(sk_X509_OBJECT_value(trusted, i));
        if (!authority)
            continue;
        size += 2 + i2d_X509_NAME(X509_get_subject_name(authority), NULL);
        if (size > LONGEST_AUTHORITY_LIST) {
            SSL_CTX_set_client_CA_list(context, NULL);
            break;
        }
        if (!SSL_CTX_add_client_CA(context, authority))
            return -ENOMEM;
    }
    return 0;
}

static int load_authorities(SSL_CTX *context, const faden_tls_options *options)
{
    ERR_clear_error();
    if (!options->ca_file)
        return options->insecure || SSL_CTX_set_default_verify_paths(context) ? 0 : -ENOMEM;
    if (!SSL_CTX_load_verify_file(context, options->ca_file))
        return faden__tls_file_failure(-FADEN_ETLS_CA_FILE);
    return name_authorities(context);
}

static void set_policy(SSL_CTX *context)
{
    /* The system's configuration may have set a higher floor. */
    if (SSL_CTX_get_min_proto_version(context) < TLS1_2_VERSION)
        SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
    SSL_CTX_set_options(context, SSL_OP_NO_RENEGOTIATION);
    SSL_CTX_set_mode(context, SSL_MODE_RELEASE_BUFFERS);
}

static int fill(struct faden__credentials *credentials, const faden_tls_options *options,
                const struct faden__protocols *protocols)
{
    SSL_CTX *context = credentials->context;
    set_policy(context);
    faden__identities_install(&credentials->identities, context);
    int result = faden__sessions_install(context);
    if (result == 0)
        result = faden__protocols_install(protocols, context);
    if (result == 0 && options->cert_file)
        result = faden__identity_load(context, options->cert_file, options->key_file);
    if (result == 0)
        result = load_authorities(context, options);
    if (result == 0 && options->configure)
        result = options->configure(context, options->configure_arg);
    if (result < 0)
        return result;
    faden__identity_complete_chain(context, context);
    return 0;
}

int faden__credentials_new(struct faden__credentials **out, const faden_tls_options *options,
                           const struct faden__protocols *protocols)
{
    struct faden__credentials *credentials = malloc(sizeof *credentials);
    if (!credentials)
        return -ENOMEM;
    *credentials = (struct faden__credentials){
        .context = SSL_CTX_new(TLS_method()), .sessions = FADEN__NO_SESSIONS, .holders = 1};
    int result = credentials->context ? fill(credentials, options, protocols) : -ENOMEM;
    if (result < 0)
        faden__credentials_release(credentials);
    else
        *out = credentials;
    return result;
}

int faden__credentials_add(struct faden__credentials *credentials, const char *cert_file,
                           const char *key_file)
{
    return faden__identities_add(&credentials->identities, credentials->context, cert_file,
                                 key_file);
}

void faden__credentials_hold(struct faden__credentials *credentials)
{
    atomic_fetch_add_explicit(&credentials->holders, 1, memory_order_relaxed);
}

void faden__credentials_release(struct faden__credentials *credentials)
{
    if (!credentials || atomic_fetch_sub(&credentials->holders, 1) > 1)
        return;
    faden__sessions_free(&credentials->sessions);
    faden__identities_free(&credentials->identities);
    SSL_CTX_free(credentials->context);
    free(credentials);
}
