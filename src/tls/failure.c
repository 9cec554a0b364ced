#include "tls/failure.h"

#include <faden/error.h>

#include <openssl/err.h>

static int explain_verdict(long verdict)
{
    switch (verdict) {
    case X509_V_ERR_CERT_HAS_EXPIRED:
        return -FADEN_ETLS_EXPIRED;
    case X509_V_ERR_CERT_NOT_YET_VALID:
        return -FADEN_ETLS_NOT_YET_VALID;
    case X509_V_ERR_HOSTNAME_MISMATCH:
    case X509_V_ERR_IP_ADDRESS_MISMATCH:
        return -FADEN_ETLS_NAME;
    case X509_V_ERR_UNABLE_TO_GET_ISSUER_CERT:
    case X509_V_ERR_UNABLE_TO_GET_ISSUER_CERT_LOCALLY:
    case X509_V_ERR_UNABLE_TO_VERIFY_LEAF_SIGNATURE:
    case X509_V_ERR_DEPTH_ZERO_SELF_SIGNED_CERT:
    case X509_V_ERR_SELF_SIGNED_CERT_IN_CHAIN:
        return -FADEN_ETLS_ISSUER;
    default:
        return -FADEN_ETLS_CERTIFICATE;
    }
}

/* Returns 0 for a reason that tells nothing in particular. */
static int explain_reason(const SSL *ssl, int reason)
{
    switch (reason) {
    case SSL_R_CERTIFICATE_VERIFY_FAILED:
        return explain_verdict(SSL_get_verify_result(ssl));
    case SSL_R_PEER_DID_NOT_RETURN_A_CERTIFICATE:
        return -FADEN_ETLS_CERTIFICATE;
    case SSL_R_UNSUPPORTED_PROTOCOL:
    case SSL_R_VERSION_TOO_LOW:
    case SSL_R_TLSV1_ALERT_PROTOCOL_VERSION:
        return -FADEN_ETLS_VERSION;
    case SSL_R_NO_APPLICATION_PROTOCOL:
    case SSL_R_TLSV1_ALERT_NO_APPLICATION_PROTOCOL:
        return -FADEN_ETLS_ALPN;
    case ERR_R_MALLOC_FAILURE:
        return -ENOMEM;
    default:
        return reason >= SSL_AD_REASON_OFFSET && reason <= SSL_AD_REASON_OFFSET + UINT8_MAX
                   ? -FADEN_ETLS_REFUSED
                   : 0;
    }
}

int faden__tls_failure(const SSL *ssl)
{
    int error = ERR_peek_error() ? 0 : -ENOMEM; /* only the wire fails without a word */
    for (unsigned long each; (each = ERR_get_error()) != 0;)
        if (error == 0 && ERR_GET_LIB(each) == ERR_LIB_SSL)
            error = explain_reason(ssl, ERR_GET_REASON(each));
    return error ? error : -FADEN_ETLS_PROTOCOL;
}

int faden__tls_file_failure(int otherwise)
{
    unsigned long first = ERR_peek_error();
    return ERR_SYSTEM_ERROR(first) ? -ERR_GET_REASON(first) : otherwise;
}
