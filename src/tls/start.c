/* Starting TLS as a server or a client, and asking what the handshake settled. */
#include "tls/connection.h"
#include "tls/names.h"
#include "tls/settings.h"

#include <stdlib.h>
#include <string.h>

/* The server that a client wants. With host NULL, this side is the server. */
struct destination {
    const char *host;
    size_t host_length;
    const char *address; /* if sessions are to be kept and resumed */
};

/* The callback is one that the configure option may have set. */
static void set_verify_mode(SSL *ssl, int mode)
{
    SSL_set_verify(ssl, mode, SSL_get_verify_callback(ssl));
}

static int become_server(struct faden__tls_connection *connection, const faden_tls_options *options)
{
    SSL *ssl = connection->ssl;
    if (!SSL_get_certificate(ssl))
        return -EINVAL;
    if (options->ca_file)
        set_verify_mode(ssl, SSL_VERIFY_PEER |
                                 (options->client_optional ? 0 : SSL_VERIFY_FAIL_IF_NO_PEER_CERT));
    SSL_set_accept_state(ssl);
    connection->ticket_due = true;
    return 0;
}

static int become_client(struct faden__tls_connection *connection, const faden_tls_options *options,
                         struct destination to)
{
    SSL *ssl = connection->ssl;
    set_verify_mode(ssl, options->insecure ? SSL_VERIFY_NONE : SSL_VERIFY_PEER);
    SSL_set_connect_state(ssl);
    int result = faden__tls_expect_host(ssl, to.host, to.host_length);
    if (result < 0 || !to.address)
        return result;
    return faden__sessions_resume(&connection->credentials->sessions, to.address, ssl,
                                  &connection->keeper);
}

static int prepare(struct faden__tls_connection *connection, faden_tls *tls, struct destination to)
{
    connection->credentials = faden__tls_credentials(tls);
    connection->ssl = SSL_new(connection->credentials->context);
    BIO *bio = connection->ssl ? faden__wire_bio_new(&connection->wire, tls->wire_method) : NULL;
    if (!bio)
        return -ENOMEM;
    SSL_set_bio(connection->ssl, bio, bio);
    return to.host ? become_client(connection, &tls->options, to)
                   : become_server(connection, &tls->options);
}

static int remember_names(struct faden__tls_connection *connection)
{
    const unsigned char *name;
    unsigned length;
    SSL_get0_alpn_selected(connection->ssl, &name, &length);
    if (length > 0 && !(connection->protocol = strndup((const char *)name, length)))
        return -ENOMEM;
    if (!SSL_is_server(connection->ssl))
        return 0;
    return faden__tls_verified_name(connection->ssl, &connection->client_name);
}

static int start(faden_stream **out, faden_stream *plain, faden_tls *tls, struct destination to)
{
    struct faden__tls_connection *connection = calloc(1, sizeof *connection);
    if (!connection) {
        faden_stream_close(plain);
        return -ENOMEM;
    }
    connection->wire.plain = plain;
    int result = tls ? prepare(connection, tls, to) : -EINVAL;
    if (result == 0) {
        FADEN_TIMEOUT(tls->options.handshake_timeout);
        result = faden__tls_shake_hands(connection);
    }
    if (result == 0)
        result = remember_names(connection);
    if (result == 0)
        result = faden_stream_new(out, &faden__tls_transport, connection);
    if (result < 0)
        faden__tls_transport.close(connection);
    return result;
}

static int start_on_descriptor(faden_stream **out, int fd, faden_tls *tls, struct destination to)
{
    faden_stream *plain;
    int result = faden_stream_open(&plain, fd);
    return result < 0 ? result : start(out, plain, tls, to);
}

static struct destination to_host(const char *host)
{
    return (struct destination){.host = host, .host_length = host ? strlen(host) : 0};
}

int faden_tls_start(faden_stream **out, faden_stream *plain, faden_tls *tls, const char *host)
{
    return start(out, plain, tls, to_host(host));
}

int faden_tls_accept(faden_stream **out, int fd, void *tls)
{
    return start_on_descriptor(out, fd, tls, to_host(NULL));
}

int faden_tls_connect(faden_stream **out, int fd, faden_tls *tls, const char *host)
{
    return host ? start_on_descriptor(out, fd, tls, to_host(host)) : -FADEN_EADDR_HOST;
}

int faden_tls_open(faden_stream **out, int fd, const char *address, void *tls)
{
    const char *colon = address ? strrchr(address, ':') : NULL;
    if (!colon || colon[1] == '\0' || strchr(colon, ']'))
        return -FADEN_EADDR_NO_PORT;
    if (address[0] != '[' && strchr(address, ':') != colon)
        return -FADEN_EADDR_HOST;
    faden_tls *settings = tls;
    int result = settings ? 0 : faden__tls_defaults(&settings);
    struct destination to = {address, (size_t)(colon - address), address};
    return result < 0 ? result : start_on_descriptor(out, fd, settings, to);
}

static const struct faden__tls_connection *connection_of(const faden_stream *stream)
{
    return faden_stream_context(stream, &faden__tls_transport);
}

const char *faden_tls_protocol(const faden_stream *stream)
{
    return connection_of(stream) ? faden_stream_protocol(stream) : NULL;
}

const char *faden_tls_server_name(const faden_stream *stream)
{
    const SSL *ssl = faden_tls_ssl(stream);
    return ssl ? SSL_get_servername(ssl, TLSEXT_NAMETYPE_host_name) : NULL;
}

const char *faden_tls_client_name(const faden_stream *stream)
{
    const struct faden__tls_connection *connection = connection_of(stream);
    return connection ? connection->client_name : NULL;
}

SSL *faden_tls_ssl(const faden_stream *stream)
{
    const struct faden__tls_connection *connection = connection_of(stream);
    return connection ? connection->ssl : NULL;
}
