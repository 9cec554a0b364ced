#include <faden/error.h>

#include <limits.h>
#include <string.h>

static const char *describe_own(enum faden_error error)
{
    switch (error) {
    case FADEN_EBACKEND:
        return "FADEN_BACKEND must be io_uring or epoll";
    case FADEN_ETRUNCATED:
        return "Input ended too soon";
    case FADEN_EADDR_NO_PORT:
        return "Address needs a colon and a port, as in localhost:8080 or :8080";
    case FADEN_EADDR_PORT:
        return "Port is neither a number up to 65535 nor a known service";
    case FADEN_EADDR_HOST:
        return "Host is neither a valid name nor an IP address";
    case FADEN_EADDR_BRACKETS:
        return "IPv6 address needs brackets and a port, as in [::1]:8080";
    case FADEN_EADDR_URL:
        return "Address is a URL; give only host:port";
    case FADEN_EADDR_PATH:
        return "Unix socket path must have 1 to 107 bytes";
    case FADEN_EADDR_ACTIVATION:
        return "Service manager passed no such socket";
    case FADEN_EDNS_NOT_FOUND:
        return "Host name not found";
    case FADEN_EDNS_AGAIN:
        return "Name server gave no answer";
    case FADEN_EDNS_FAILED:
        return "Host name look-up failed";
    case FADEN_ETLS_PROTOCOL:
        return "Peer does not speak valid TLS";
    case FADEN_ETLS_VERSION:
        return "No TLS version in common with the peer (1.2 is the oldest accepted)";
    case FADEN_ETLS_ALPN:
        return "No application protocol in common with the TLS peer";
    case FADEN_ETLS_REFUSED:
        return "Peer refused the TLS connection";
    case FADEN_ETLS_TRUNCATED:
        return "TLS connection ended without a close notice";
    case FADEN_ETLS_EXPIRED:
        return "Peer's certificate has expired";
    case FADEN_ETLS_NOT_YET_VALID:
        return "Peer's certificate is not valid yet";
    case FADEN_ETLS_NAME:
        return "Peer's certificate is for another host name";
    case FADEN_ETLS_ISSUER:
        return "Peer's certificate has an unknown issuer";
    case FADEN_ETLS_CERTIFICATE:
        return "Peer's certificate is missing or unacceptable";
    case FADEN_ETLS_CERT_FILE:
        return "Certificate file holds no usable PEM certificate";
    case FADEN_ETLS_KEY_FILE:
        return "Key file holds no unencrypted PEM private key";
    case FADEN_ETLS_KEY_MISMATCH:
        return "Private key does not belong to the certificate";
    case FADEN_ETLS_CA_FILE:
        return "Authorities file holds no PEM certificate";
    case FADEN_EURL_SCHEME:
        return "URL must start with http:// or https://";
    case FADEN_EURL_HOST:
        return "URL's host is missing, or is neither an ASCII name nor an IP address";
    case FADEN_EURL_PORT:
        return "URL's port is not a number from 1 to 65535";
    case FADEN_EURL_CHARACTER:
        return "URL has a space or a control character; write a space as %20";
    case FADEN_EHTTP_NO_RESPONSE:
        return "Server closed the connection without a response";
    case FADEN_EHTTP_STATUS_LINE:
        return "Response does not start with a valid HTTP/1 status line";
    case FADEN_EHTTP_FIELD:
        return "Response has a malformed header field";
    case FADEN_EHTTP_HEAD_SIZE:
        return "Response's head is too long or has too many fields";
    case FADEN_EHTTP_FRAMING:
        return "Response has an unusable Content-Length or Transfer-Encoding";
    case FADEN_EHTTP_CHUNK:
        return "Response's body has a malformed chunk";
    case FADEN_EHTTP_GZIP:
        return "Response's compressed body is damaged";
    case FADEN_EHTTP_REDIRECTS:
        return "More than 20 redirects";
    case FADEN_EHTTP_NO_TLS:
        return "URL needs TLS, but the HTTP client has no open_stream";
    case FADEN_EHTTP_PROXY:
        return "Proxy refused to open a tunnel";
    case FADEN_ENO_HTTP2:
        return "HTTP/2 is not available, since faden was built without libnghttp2";
    case FADEN_EWS_HANDSHAKE:
        return "Invalid WebSocket handshake";
    case FADEN_EWS_ORIGIN:
        return "WebSocket request comes from a page of another site";
    case FADEN_EWS_REFUSED:
        return "Server did not switch to WebSocket";
    case FADEN_EWS_SILENT:
        return "WebSocket peer did not answer a ping";
    }
    return NULL;
}

/* Unlike glibc's strerror, none of these ways formats an unknown code into memory that the next
 * call reuses. */
static const char *describe_errno(int error)
{
#ifndef __GLIBC__
    const char *text = strerror(error);
    return text == strerror(INT_MAX) ? NULL : text;
#elif __GLIBC_MINOR__ >= 32
    return strerrordesc_np(error);
#else
    char unknown[1];
    const char *text = strerror_r(error, unknown, sizeof unknown);
    return text == unknown ? NULL : text;
#endif
}

const char *faden_strerror(int error)
{
    int code = error < 0 && error > INT_MIN ? -error : error;
    const char *text = describe_own((enum faden_error)code);
    if (!text)
        text = describe_errno(code);
    return text ? text : "Unknown error";
}
