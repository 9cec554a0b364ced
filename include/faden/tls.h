/* TLS 1.2 and later, as a stream. Link with the flags of the pkg-config package faden-tls.
 *
 * Reading returns 0 only after the peer's close notice. A connection that just ends gives
 * -FADEN_ETLS_TRUNCATED. faden_stream_shutdown and faden_stream_close send the notice. */
#ifndef FADEN_TLS_H
#define FADEN_TLS_H

#include <faden/stream.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The settings and certificates that connections share, on any number of workers. */
typedef struct faden_tls faden_tls;

/* How to speak TLS. Zero means the default, in every field. Files are in PEM form. */
typedef struct faden_tls_options {
    const char *cert_file; /* the certificate, then its chain; a server needs one */
    const char *key_file;  /* its private key, unencrypted; in cert_file */
    /* The authorities to trust. A client's default is the system's. A server that has some demands
     * a certificate from each client. */
    const char *ca_file;
    const char *protocols;        /* for ALPN, best first, such as "h2,http/1.1"; none */
    faden_time handshake_timeout; /* 10 seconds */
    bool insecure;                /* a client verifies neither the chain nor the name */
    faden__word faden__reserved[8];
} faden_tls_options;

/* Load the settings for clients, servers or both.
 *
 * It reads files and blocks meanwhile, so call it at start-up or through faden_offload. Works
 * outside a fiber. options may be NULL, which suits a client.
 *
 * Returns 0, an error from opening a file, -FADEN_ETLS_CERT_FILE, -FADEN_ETLS_KEY_FILE,
 * -FADEN_ETLS_KEY_MISMATCH, -FADEN_ETLS_CA_FILE, -ENOMEM, or -EINVAL for a bad option. */
int faden_tls_new(faden_tls **out, const faden_tls_options *options);

/* Give a server another certificate, for clients that ask for one of its names (SNI).
 *
 * Other clients get the one from the options. key_file may be NULL. Call it before tls is in use.
 *
 * Returns what faden_tls_new does. */
int faden_tls_add_certificate(faden_tls *tls, const char *cert_file, const char *key_file);

/* Free settings, once the streams made with them are closed.
 *
 * tls may be NULL. */
void faden_tls_free(faden_tls *tls);

/* Make a stream over an accepted descriptor, as a TLS server.
 *
 * Parks until the handshake is over, so call it in the connection's own fiber. The descriptor stays
 * the caller's. tls is a faden_tls; its type lets this call be the HTTP server's stream opener.
 *
 * Returns 0, a -FADEN_ETLS code, an error of the socket, -ECANCELED, -ETIMEDOUT, -ENOMEM, or
 * -EINVAL if tls has no certificate. */
int faden_tls_accept(faden_stream **out, int fd, void *tls);

/* Make a stream over a connected descriptor, as a TLS client.
 *
 * Parks until the handshake is over. host is the name or IP address, without a port, that the
 * server's certificate must be for; a name is also sent to the server. The descriptor stays the
 * caller's.
 *
 * Returns 0, a -FADEN_ETLS code, an error of the socket, -ECANCELED, -ETIMEDOUT, -ENOMEM, or
 * -FADEN_EADDR_HOST if host is neither a name nor an address. */
int faden_tls_connect(faden_stream **out, int fd, faden_tls *tls, const char *host);

/* Start TLS on any stream: as a client of host, or as a server if host is NULL.
 *
 * This serves STARTTLS and in-memory tests. Buffered output goes first, in the clear, and buffered
 * input counts as part of the handshake. It takes over plain, and closes it on failure.
 *
 * Parks and returns as faden_tls_connect and faden_tls_accept do. */
int faden_tls_start(faden_stream **out, faden_stream *plain, faden_tls *tls, const char *host);

/* Name the application protocol that both sides chose (ALPN).
 *
 * Returns a string that lasts as long as the stream, or NULL if there is none or it is not TLS. */
const char *faden_tls_protocol(const faden_stream *stream);

/* Name the host that the client asked for (SNI).
 *
 * Returns a string that lasts as long as the stream, or NULL if there is none or it is not TLS. */
const char *faden_tls_server_name(const faden_stream *stream);

#ifdef __cplusplus
}
#endif

#endif
