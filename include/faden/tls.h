/* TLS 1.2 and later, as a stream. Link with the flags of the pkg-config package faden-tls.
 *
 * TLS marks the end of the data with a close notice, which faden_stream_shutdown and
 * faden_stream_close send. A read returns 0 only after the peer's notice. If the connection ends
 * without one, the read returns -FADEN_ETLS_TRUNCATED. */
#ifndef FADEN_TLS_H
#define FADEN_TLS_H

#include <faden/stream.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The settings and certificates that connections share, on any number of workers. */
typedef struct faden_tls faden_tls;

/* OpenSSL's SSL and SSL_CTX. To use them, include <openssl/ssl.h> and link with libssl. */
struct ssl_st;
struct ssl_ctx_st;

/* How to speak TLS. A zero field means the default. Files are in PEM form. */
typedef struct faden_tls_options {
    /* This side's certificate, followed by its chain. A server needs one. Default: none. */
    const char *cert_file;
    /* The certificate's private key, which must not be encrypted. Default: it is in cert_file. */
    const char *key_file;
    /* The authorities to trust. If a server has some, it asks each client for a certificate.
     * Default: a client trusts the system's authorities, and a server asks for no certificate. */
    const char *ca_file;
    /* The application protocols that this side speaks (ALPN), separated by commas, best first. List
     * only what you serve: "http/1.1" for HTTPS, or "h2,http/1.1" with HTTP/2. Default: none. */
    const char *protocols;
    /* The longest that a handshake may take. Default: 10 seconds. */
    faden_time handshake_timeout;
    /* If true, a client accepts any certificate. Default: it verifies the chain and the name. */
    bool insecure;
    /* If true, a server with a ca_file also admits clients that show no certificate. A bad
     * certificate is still refused. Default: every client must show one. */
    bool client_optional FADEN__ADDED;
    /* Called after the files are loaded, to set anything else that OpenSSL offers, such as ciphers
     * or revocation lists. A negative result fails the load. Each reload calls it for a new
     * context, perhaps on a helper thread. A callback that it installs must not park. If faden has
     * its own callback for that purpose, the new one replaces it. Default: none. */
    int (*configure)(struct ssl_ctx_st *context, void *configure_arg) FADEN__ADDED;
    void *configure_arg FADEN__ADDED; /* Passed to configure. Default: NULL. */
    faden__word faden__reserved[5];
} faden_tls_options;

/* Load the settings for clients, servers or both.
 *
 * It reads files and blocks its thread meanwhile, so call it at start-up or through faden_offload.
 * Works outside a fiber. The strings are copied. options may be NULL, which suits a client.
 *
 * Returns 0, an error from opening a file, -FADEN_ETLS_CERT_FILE, -FADEN_ETLS_KEY_FILE,
 * -FADEN_ETLS_KEY_MISMATCH, -FADEN_ETLS_CA_FILE, the error of the configure option, -ENOMEM, or
 * -EINVAL for a bad option. */
int faden_tls_new(faden_tls **out, const faden_tls_options *options);

/* Give a server another certificate, for more host names or another type of key.
 *
 * A client gets a certificate that covers the name it asks for (SNI) and has a type of key that it
 * can use. An exact name beats a wildcard, and among equals the last one added wins. If none covers
 * the name, the client gets the certificate from the options.
 *
 * Call it before tls is in use. It blocks as faden_tls_new does. key_file may be NULL.
 *
 * Returns what faden_tls_new does. */
int faden_tls_add_certificate(faden_tls *tls, const char *cert_file, const char *key_file);

/* Read all the certificate, key and authority files again, while tls is in use.
 *
 * New connections get the new files, and open ones go on with the old. If any file is bad, nothing
 * changes. Sessions from before the reload are not resumed, so every peer is verified afresh.
 *
 * Parks while a helper thread reads the files. Outside a fiber it blocks instead.
 *
 * Returns 0, or an error of faden_tls_new or faden_offload. */
int faden_tls_reload(faden_tls *tls);

/* Free settings, once the streams made with them are closed.
 *
 * tls may be NULL. */
void faden_tls_free(faden_tls *tls);

/* Make a stream over an accepted descriptor, as a TLS server.
 *
 * Parks until the handshake is over, so call it in the connection's own fiber. The caller must
 * still close the descriptor. tls is a faden_tls. It is declared as void * so that this call can be
 * the open_stream option of the HTTP server.
 *
 * Returns 0, a -FADEN_ETLS code, an error of the socket, -ECANCELED, -ETIMEDOUT, -ENOMEM, or
 * -EINVAL if tls has no certificate. */
int faden_tls_accept(faden_stream **out, int fd, void *tls);

/* Make a stream over a connected descriptor, as a TLS client.
 *
 * Parks until the handshake is over. The server's certificate must be for host, which is a name or
 * an IP address, without a port. A name is also sent to the server (SNI). The caller must still
 * close the descriptor. The handshake is always a full one; faden_tls_open can resume a session.
 *
 * Returns 0, a -FADEN_ETLS code, an error of the socket, -ECANCELED, -ETIMEDOUT, -ENOMEM, or
 * -FADEN_EADDR_HOST if host is neither a name nor an address. */
int faden_tls_connect(faden_stream **out, int fd, faden_tls *tls, const char *host);

/* Make a stream as a TLS client, resuming an earlier session with the same server if it can.
 *
 * address is the server's host and port, such as "example.org:443" or "[::1]:443". The certificate
 * must be for that host. Each faden_tls keeps the newest session for each of 256 addresses, and
 * shares them among all workers.
 *
 * tls is a faden_tls, or NULL to trust the system's authorities. It is declared as void * so that
 * this call can be the open_stream option of the HTTP client.
 *
 * Returns what faden_tls_connect does, or -FADEN_EADDR_NO_PORT. With tls NULL, the first call loads
 * the authorities and may also return an error of faden_offload. */
int faden_tls_open(faden_stream **out, int fd, const char *address, void *tls);

/* Start TLS on any stream: as a client of host, or as a server if host is NULL.
 *
 * Use it for STARTTLS and for tests in memory. Any output buffered in plain is sent first,
 * unencrypted. Any input buffered there counts as part of the handshake. The new stream owns plain.
 * If the call fails, it closes plain. Parks until the handshake is over.
 *
 * Returns what faden_tls_connect or faden_tls_accept does. */
int faden_tls_start(faden_stream **out, faden_stream *plain, faden_tls *tls, const char *host);

/* Name the application protocol that both sides chose (ALPN).
 *
 * Returns a string that lasts as long as the stream, or NULL if there is none or it is not TLS. */
const char *faden_tls_protocol(const faden_stream *stream);

/* Name the host that the client asked for (SNI).
 *
 * Returns a string that lasts as long as the stream, or NULL if there is none or it is not TLS. */
const char *faden_tls_server_name(const faden_stream *stream);

/* Name the client, by the certificate that the server has verified.
 *
 * The name is the common name (CN) of the certificate's subject, in UTF-8. If there is no common
 * name, it is the first alternative name that is a host name, a mail address or a URI. Any
 * authority in ca_file can issue any name.
 *
 * Returns a string that lasts as long as the stream. It is NULL if the stream is not a TLS
 * server's, the client showed no certificate, or the name is missing or has a control character. */
const char *faden_tls_client_name(const faden_stream *stream);

/* Get OpenSSL's SSL for a stream, to ask what faden does not tell.
 *
 * Use it only on the stream's worker. Do not read, write, shut down or free it.
 *
 * Returns a pointer that lasts as long as the stream, or NULL if the stream is not TLS. */
struct ssl_st *faden_tls_ssl(const faden_stream *stream);

#ifdef __cplusplus
}
#endif

#endif
