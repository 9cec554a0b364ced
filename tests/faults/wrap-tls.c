/* What the TLS layer has OpenSSL allocate. The allocations inside OpenSSL are its own affair. */
#include "faults/inject.h"

#include <openssl/ssl.h>

#define RUNS_OUT(call) fails_with(FAULT(call, {ENOMEM, .demand = REPORT}))

static void *counted(void *object)
{
    tally(BLOCKS, object != NULL);
    return object;
}

WRAP(SSL_CTX_new, SSL_CTX *, const SSL_METHOD *method)
{
    return RUNS_OUT("SSL_CTX_new") ? NULL : counted(REAL(SSL_CTX_new)(method));
}

WRAP(SSL_CTX_free, void, SSL_CTX *context)
{
    tally(BLOCKS, -(context != NULL));
    REAL(SSL_CTX_free)(context);
}

WRAP(SSL_new, SSL *, SSL_CTX *context)
{
    return RUNS_OUT("SSL_new") ? NULL : counted(REAL(SSL_new)(context));
}

WRAP(SSL_free, void, SSL *ssl)
{
    tally(BLOCKS, -(ssl != NULL));
    REAL(SSL_free)(ssl);
}

WRAP(BIO_meth_new, BIO_METHOD *, int type, const char *name)
{
    return RUNS_OUT("BIO_meth_new") ? NULL : counted(REAL(BIO_meth_new)(type, name));
}

WRAP(BIO_meth_free, void, BIO_METHOD *method)
{
    tally(BLOCKS, -(method != NULL));
    REAL(BIO_meth_free)(method);
}

WRAP(BIO_new, BIO *, const BIO_METHOD *method)
{
    return RUNS_OUT("BIO_new") ? NULL : REAL(BIO_new)(method);
}

WRAP(SSL_set1_host, int, SSL *ssl, const char *name)
{
    return RUNS_OUT("SSL_set1_host") ? 0 : REAL(SSL_set1_host)(ssl, name);
}

WRAP(X509_VERIFY_PARAM_set1_ip_asc, int, X509_VERIFY_PARAM *param, const char *address)
{
    return RUNS_OUT("set1_ip") ? 0 : REAL(X509_VERIFY_PARAM_set1_ip_asc)(param, address);
}

WRAP(SSL_CTX_set_default_verify_paths, int, SSL_CTX *context)
{
    return RUNS_OUT("verify_paths") ? 0 : REAL(SSL_CTX_set_default_verify_paths)(context);
}

WRAP(SSL_CTX_add_client_CA, int, SSL_CTX *context, X509 *authority)
{
    return RUNS_OUT("add_client_CA") ? 0 : REAL(SSL_CTX_add_client_CA)(context, authority);
}

WRAP(SSL_set_ex_data, int, SSL *ssl, int index, void *data)
{
    return RUNS_OUT("SSL_set_ex_data") ? 0 : REAL(SSL_set_ex_data)(ssl, index, data);
}

/* Unlike its kin, this one returns 0 for success. */
WRAP(SSL_CTX_set_alpn_protos, int, SSL_CTX *context, const unsigned char *list, unsigned size)
{
    return RUNS_OUT("set_alpn_protos") ? 1 : REAL(SSL_CTX_set_alpn_protos)(context, list, size);
}
