/* Errors. A failure is a negative errno value, or the negative of one of the codes below. */
#ifndef FADEN_ERROR_H
#define FADEN_ERROR_H

#include <faden/base.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Failures that have no errno value. These codes are greater than any errno value. */
enum faden_error {
    FADEN_EBACKEND = 5000, /* $FADEN_BACKEND names no back end */
    FADEN_ETRUNCATED,      /* the input ended in the middle of what was asked for */

    FADEN_EADDR_NO_PORT = 5100, /* the address is not of the form host:port */
    FADEN_EADDR_PORT,           /* the port is no number up to 65535, and no known service */
    FADEN_EADDR_HOST,           /* the host is neither a name nor an IP address */
    FADEN_EADDR_BRACKETS,       /* an IPv6 address lacks its brackets */
    FADEN_EADDR_URL,            /* the address is a URL */
    FADEN_EADDR_PATH,           /* the path of a Unix socket is empty or too long */
    FADEN_EADDR_ACTIVATION,     /* the service manager passed no such socket */

    FADEN_EDNS_NOT_FOUND = 5200, /* the name has no address */
    FADEN_EDNS_AGAIN,            /* the name server gave no answer; a later try may work */
    FADEN_EDNS_FAILED,           /* any other failure of the resolver */

    FADEN_ETLS_PROTOCOL = 5300, /* the peer broke the rules of TLS, or does not speak it */
    FADEN_ETLS_VERSION,         /* no TLS version in common */
    FADEN_ETLS_ALPN,            /* no application protocol in common */
    FADEN_ETLS_REFUSED,         /* the peer refused the connection with a TLS alert */
    FADEN_ETLS_TRUNCATED,       /* the connection ended without a close notice */
    FADEN_ETLS_EXPIRED,         /* the peer's certificate has expired */
    FADEN_ETLS_NOT_YET_VALID,   /* the peer's certificate is not valid yet */
    FADEN_ETLS_NAME,            /* the peer's certificate is for another name */
    FADEN_ETLS_ISSUER,          /* no trusted authority issued the peer's certificate */
    FADEN_ETLS_CERTIFICATE,     /* the peer's certificate is missing, or has another fault */
    FADEN_ETLS_CERT_FILE,       /* cert_file holds no usable certificate */
    FADEN_ETLS_KEY_FILE,        /* key_file holds no unencrypted private key */
    FADEN_ETLS_KEY_MISMATCH,    /* the key does not belong to the certificate */
    FADEN_ETLS_CA_FILE,         /* ca_file holds no certificate */

    FADEN_EURL_SCHEME = 5400, /* the URL does not start with http:// or https:// */
    FADEN_EURL_HOST,          /* the host is missing, or is no ASCII name or IP address */
    FADEN_EURL_PORT,          /* the port is not a number from 1 to 65535 */
    FADEN_EURL_CHARACTER,     /* the URL has a space or a control character */

    FADEN_EHTTP_NO_RESPONSE = 5500, /* the server closed the connection without a response */
    FADEN_EHTTP_STATUS_LINE,        /* the response does not start with an HTTP/1 status line */
    FADEN_EHTTP_FIELD,              /* the response has a malformed header field */
    FADEN_EHTTP_HEAD_SIZE,          /* the response's head is too long, or has too many fields */
    FADEN_EHTTP_FRAMING,            /* Content-Length or Transfer-Encoding is unusable */
    FADEN_EHTTP_CHUNK,              /* the body has a malformed chunk */
    FADEN_EHTTP_GZIP,               /* the compressed body is damaged */
    FADEN_EHTTP_REDIRECTS,          /* there were more than 20 redirects */
    FADEN_EHTTP_NO_TLS,             /* the URL needs TLS, and the client has no open_stream */
    FADEN_EHTTP_PROXY,              /* the proxy refused to open a tunnel */
    FADEN_ENO_HTTP2,                /* faden was built without libnghttp2 */

    FADEN_EWS_HANDSHAKE = 5600, /* the peer's side of the WebSocket handshake is invalid */
    FADEN_EWS_ORIGIN,           /* the request comes from a page of another site */
    FADEN_EWS_REFUSED,          /* the server did not switch to WebSocket */
    FADEN_EWS_SILENT            /* the peer did not answer a ping */
};

/* Describe a failure in words.
 *
 * error is what a faden call returned; its sign is ignored. Works on any thread.
 *
 * Returns a string that is never freed or changed. */
const char *faden_strerror(int error);

#ifdef __cplusplus
}
#endif

#endif
