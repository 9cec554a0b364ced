/* Certificates, trust and the choices that a server makes in a handshake. */
#include "tls/settings.h"

#include "base/reserved.h"
#include "tls/wire.h"

#include <openssl/err.h>
#include <openssl/x509v3.h>
#include <stdlib.h>
#include <string.h>

#define DEFAULT_HANDSHAKE_TIMEOUT (10 * FADEN_SEC)

enum {
    LONGEST_PROTOCOL_LIST = 4096
};

/* A certificate with its key and chain, in a context that serves only to load and hold them. */
struct faden__identity {
    SSL_CTX *holder;
    struct faden__identity *next;
};

/* The system's reason why a file could not be loaded, if it gave one. */
static int file_error(int otherwise)
{
    unsigned long first = ERR_peek_error();
    return ERR_SYSTEM_ERROR(first) ? -ERR_GET_REASON(first) : otherwise;
}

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

static int load_identity(SSL_CTX *context, const char *cert_file, const char *key_file)
{
    SSL_CTX_set_default_passwd_cb(context, refuse_password);
    /* The key goes first, so that a mismatch shows in the last check whatever the key's type. */
    ERR_clear_error();
    int result = 0;
    if (!SSL_CTX_use_PrivateKey_file(context, key_file ? key_file : cert_file, SSL_FILETYPE_PEM))
        result = file_error(-FADEN_ETLS_KEY_FILE);
    ERR_clear_error();
    if (!SSL_CTX_use_certificate_chain_file(context, cert_file))
        return file_error(-FADEN_ETLS_CERT_FILE);
    if (result == 0 && !SSL_CTX_check_private_key(context))
        result = -FADEN_ETLS_KEY_MISMATCH;
    return result;
}

static int load_authorities(SSL_CTX *context, const faden_tls_options *options)
{
    ERR_clear_error();
    if (options->ca_file)
        return SSL_CTX_load_verify_file(context, options->ca_file)
                   ? 0
                   : file_error(-FADEN_ETLS_CA_FILE);
    return options->insecure || SSL_CTX_set_default_verify_paths(context) ? 0 : -ENOMEM;
}

static int choose_identity(SSL *ssl, void *arg)
{
    const faden_tls *tls = arg;
    const char *name = SSL_get_servername(ssl, TLSEXT_NAMETYPE_host_name);
    if (!name || !SSL_is_server(ssl))
        return 1;
    for (const struct faden__identity *each = tls->identities; each; each = each->next) {
        X509 *certificate = SSL_CTX_get0_certificate(each->holder);
        if (X509_check_host(certificate, name, 0, X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS, NULL) != 1)
            continue;
        STACK_OF(X509) *chain = NULL;
        SSL_CTX_get0_chain_certs(each->holder, &chain);
        SSL_certs_clear(ssl);
        return SSL_use_cert_and_key(ssl, certificate, SSL_CTX_get0_privatekey(each->holder), chain,
                                    1);
    }
    return 1;
}

static int choose_protocol(SSL *ssl, const unsigned char **out, unsigned char *out_size,
                           const unsigned char *offered, unsigned offered_size, void *arg)
{
    (void)ssl;
    const faden_tls *tls = arg;
    unsigned char *chosen;
    if (SSL_select_next_proto(&chosen, out_size, tls->protocols, tls->protocols_size, offered,
                              offered_size) != OPENSSL_NPN_NEGOTIATED)
        return SSL_TLSEXT_ERR_ALERT_FATAL;
    *out = chosen;
    return SSL_TLSEXT_ERR_OK;
}

static int set_protocols(faden_tls *tls, const char *list)
{
    size_t size = strlen(list) + 1;
    if (size > LONGEST_PROTOCOL_LIST)
        return -EINVAL;
    tls->protocols = malloc(size);
    if (!tls->protocols)
        return -ENOMEM;
    do {
        list += strspn(list, " ");
        size_t length = strcspn(list, ", ");
        if (length == 0 || length > UINT8_MAX)
            return -EINVAL;
        tls->protocols[tls->protocols_size] = (unsigned char)length;
        memcpy(tls->protocols + tls->protocols_size + 1, list, length);
        tls->protocols_size += (unsigned)length + 1;
        list += length + strspn(list + length, " ");
    } while (*list++ == ',');
    if (list[-1] != '\0')
        return -EINVAL;
    SSL_CTX_set_alpn_select_cb(tls->context, choose_protocol, tls);
    return SSL_CTX_set_alpn_protos(tls->context, tls->protocols, tls->protocols_size) ? -ENOMEM : 0;
}

static int accept_server_name(SSL *ssl, int *alert, void *arg) /* NOLINT: as above */
{
    (void)ssl;
    (void)alert;
    (void)arg;
    return SSL_TLSEXT_ERR_OK; /* which makes a resumed session remember it */
}

static void set_policy(faden_tls *tls)
{
    static const unsigned char session_owner[] = "faden";
    SSL_CTX *context = tls->context;
    /* The system's configuration may have set a higher floor. */
    if (SSL_CTX_get_min_proto_version(context) < TLS1_2_VERSION)
        SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
    SSL_CTX_set_options(context, SSL_OP_NO_RENEGOTIATION);
    SSL_CTX_set_mode(context, SSL_MODE_RELEASE_BUFFERS);
    SSL_CTX_set_cert_cb(context, choose_identity, tls);
    SSL_CTX_set_tlsext_servername_callback(context, accept_server_name);

    /* Sessions resume by ticket alone, so the workers share no cache. See offer_ticket. */
    SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
    SSL_CTX_set_session_id_context(context, session_owner, sizeof session_owner);
    SSL_CTX_set_num_tickets(context, 0);
}

static int configure(faden_tls *tls, const faden_tls_options *options)
{
    tls->handshake_timeout =
        options->handshake_timeout ? options->handshake_timeout : DEFAULT_HANDSHAKE_TIMEOUT;
    tls->verifies_clients = options->ca_file != NULL;
    tls->verifies_servers = !options->insecure;
    tls->context = SSL_CTX_new(TLS_method());
    tls->wire_method = faden__wire_method_new();
    if (!tls->context || !tls->wire_method)
        return -ENOMEM;
    set_policy(tls);
    int result = options->protocols ? set_protocols(tls, options->protocols) : 0;
    if (result == 0 && options->cert_file)
        result = load_identity(tls->context, options->cert_file, options->key_file);
    return result < 0 ? result : load_authorities(tls->context, options);
}

int faden_tls_new(faden_tls **out, const faden_tls_options *options)
{
    static const faden_tls_options defaults;
    if (!options)
        options = &defaults;
    if (options->handshake_timeout < 0 || (options->key_file && !options->cert_file) ||
        FADEN__HAS_UNKNOWN_FIELDS(options))
        return -EINVAL;
    faden_tls *tls = calloc(1, sizeof *tls);
    int result = tls ? configure(tls, options) : -ENOMEM;
    ERR_clear_error();
    if (result < 0)
        faden_tls_free(tls);
    else
        *out = tls;
    return result;
}

static void free_identity(struct faden__identity *identity)
{
    SSL_CTX_free(identity->holder);
    free(identity);
}

int faden_tls_add_certificate(faden_tls *tls, const char *cert_file, const char *key_file)
{
    if (!cert_file)
        return -EINVAL;
    struct faden__identity *identity = malloc(sizeof *identity);
    if (!identity)
        return -ENOMEM;
    *identity = (struct faden__identity){SSL_CTX_new(TLS_method()), tls->identities};
    int result = identity->holder ? load_identity(identity->holder, cert_file, key_file) : -ENOMEM;
    ERR_clear_error();
    if (result < 0)
        free_identity(identity);
    else
        tls->identities = identity;
    return result;
}

void faden_tls_free(faden_tls *tls)
{
    if (!tls)
        return;
    while (tls->identities) {
        struct faden__identity *identity = tls->identities;
        tls->identities = identity->next;
        free_identity(identity);
    }
    SSL_CTX_free(tls->context);
    BIO_meth_free(tls->wire_method);
    free(tls->protocols);
    free(tls);
}
