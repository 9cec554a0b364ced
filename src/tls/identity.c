#include "tls/identity.h"

#include "tls/failure.h"

#include <faden/error.h>

#include <openssl/err.h>
#include <openssl/x509v3.h>
#include <stdlib.h>

/* Without this, OpenSSL would ask at the terminal. */
/* NOLINTNEXTLINE(readability-non-const-parameter): OpenSSL fixes the type */
static int refuse_password(char *buf, int size, int writing, void *arg)
{
    (void)buf;
    (void)size;
    (void)writing;
    (void)arg;
    return -1;
}

int faden__identity_load(SSL_CTX *holder, const char *cert_file, const char *key_file)
{
    SSL_CTX_set_default_passwd_cb(holder, refuse_password);
    /* The key goes first, so that a mismatch shows in the last check whatever the key's type. */
    ERR_clear_error();
    int result = 0;
    if (!SSL_CTX_use_PrivateKey_file(holder, key_file ? key_file : cert_file, SSL_FILETYPE_PEM))
        result = faden__tls_file_failure(-FADEN_ETLS_KEY_FILE);
    ERR_clear_error();
    if (!SSL_CTX_use_certificate_chain_file(holder, cert_file))
        return faden__tls_file_failure(-FADEN_ETLS_CERT_FILE);
    if (result == 0 && !SSL_CTX_check_private_key(holder))
        result = -FADEN_ETLS_KEY_MISMATCH;
    return result;
}

static STACK_OF(X509) * chain_of(SSL_CTX *holder)
{
    STACK_OF(X509) *chain = NULL;
    SSL_CTX_get0_chain_certs(holder, &chain);
    return chain;
}

/* OpenSSL would otherwise search for the chain in every handshake. As there, a search that fails
 * leaves the certificate to go alone. */
void faden__identity_complete_chain(SSL_CTX *holder, SSL_CTX *context)
{
    SSL_CTX_set_mode(context, SSL_MODE_NO_AUTO_CHAIN);
    if (!SSL_CTX_get0_certificate(holder) || chain_of(holder))
        return;
    SSL_CTX_set1_chain_cert_store(holder, SSL_CTX_get_cert_store(context));
    (void)SSL_CTX_build_cert_chain(holder, SSL_BUILD_CHAIN_FLAG_IGNORE_ERROR);
}

static bool is_rsa(int type)
{
    return type == EVP_PKEY_RSA || type == EVP_PKEY_RSA_PSS;
}

static bool accepts_signatures_of(SSL *ssl, int key_type)
{
    int count = SSL_get_sigalgs(ssl, -1, NULL, NULL, NULL, NULL, NULL);
    for (int i = 0; i < count; i++) {
        int type = NID_undef;
        SSL_get_sigalgs(ssl, i, &type, NULL, NULL, NULL, NULL);
        if (type == key_type || (is_rsa(type) && is_rsa(key_type)))
            return true;
    }
    return count == 0;
}

/* Before TLS 1.3, each cipher suite works with one family of keys. */
static bool has_cipher_for(SSL *ssl, int key_type)
{
    STACK_OF(SSL_CIPHER) *offered = SSL_get_client_ciphers(ssl);
    int family = is_rsa(key_type) ? NID_auth_rsa : NID_auth_ecdsa;
    for (int i = 0; i < sk_SSL_CIPHER_num(offered); i++)
        if (SSL_CIPHER_get_auth_nid(sk_SSL_CIPHER_value(offered, i)) == family)
            return true;
    return SSL_version(ssl) >= TLS1_3_VERSION;
}

/* How well an identity suits a client, from worst to best. */
enum fit {
    OTHER_NAME,
    UNUSABLE_KEY,
    WILDCARD,
    EXACT_NAME
};

static enum fit fit_of(SSL_CTX *holder, SSL *ssl, const char *name)
{
    X509 *certificate = SSL_CTX_get0_certificate(holder);
    if (X509_check_host(certificate, name, 0, X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS, NULL) != 1)
        return OTHER_NAME;
    int key_type = EVP_PKEY_get_base_id(SSL_CTX_get0_privatekey(holder));
    if (!accepts_signatures_of(ssl, key_type) || !has_cipher_for(ssl, key_type))
        return UNUSABLE_KEY;
    bool exact = X509_check_host(certificate, name, 0, X509_CHECK_FLAG_NO_WILDCARDS, NULL) == 1;
    return exact ? EXACT_NAME : WILDCARD;
}

/* The connection starts with its context's identity, and ends up with all those that fit best.
 * OpenSSL keeps the last for each type of key, and picks among the types. */
static int choose(SSL *ssl, void *arg)
{
    const struct faden__identities *identities = arg;
    const char *name = SSL_get_servername(ssl, TLSEXT_NAMETYPE_host_name);
    if (identities->count == 0 || !name || !SSL_is_server(ssl))
        return 1;
    enum fit best = fit_of(SSL_get_SSL_CTX(ssl), ssl, name);
    for (size_t i = 0; i < identities->count; i++) {
        SSL_CTX *holder = identities->holders[i];
        enum fit fit = fit_of(holder, ssl, name);
        if (fit == OTHER_NAME || fit < best)
            continue;
        if (fit > best)
            SSL_certs_clear(ssl);
        best = fit;
        if (!SSL_use_cert_and_key(ssl, SSL_CTX_get0_certificate(holder),
                                  SSL_CTX_get0_privatekey(holder), chain_of(holder), 1))
            return 0;
    }
    return 1;
}

static int accept_server_name(SSL *ssl, int *alert, void *arg) /* NOLINT: as above */
{
    (void)ssl;
    (void)alert;
    (void)arg;
    return SSL_TLSEXT_ERR_OK; /* which makes a resumed session remember it */
}

void faden__identities_install(struct faden__identities *identities, SSL_CTX *context)
{
    SSL_CTX_set_cert_cb(context, choose, identities);
    SSL_CTX_set_tlsext_servername_callback(context, accept_server_name);
}

int faden__identities_add(struct faden__identities *identities, SSL_CTX *context,
                          const char *cert_file, const char *key_file)
{
    SSL_CTX **holders = realloc(identities->holders, (identities->count + 1) * sizeof(SSL_CTX *));
    if (!holders)
        return -ENOMEM;
    identities->holders = holders;
    SSL_CTX *holder = SSL_CTX_new(TLS_method());
    int result = holder ? faden__identity_load(holder, cert_file, key_file) : -ENOMEM;
    if (result < 0) {
        SSL_CTX_free(holder);
        return result;
    }
    faden__identity_complete_chain(holder, context);
    holders[identities->count++] = holder;
    return 0;
}

void faden__identities_free(struct faden__identities *identities)
{
    for (size_t i = 0; i < identities->count; i++)
        SSL_CTX_free(identities->holders[i]);
    free(identities->holders);
}
