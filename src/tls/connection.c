/* One TLS connection, as the transport of a stream. */
#include "tls/failure.h"
#include "tls/settings.h"
#include "tls/wire.h"

#include <arpa/inet.h>
#include <openssl/err.h>
#include <openssl/x509v3.h>
#include <stdlib.h>
#include <string.h>

/* How long a connection that has failed tries to tell its peer why. */
#define ALERT_TIMEOUT FADEN_SEC

enum {
    LONGEST_WRITE = 4 * SSL3_RT_MAX_PLAIN_LENGTH,
    LONGEST_HOST = 253
};

struct connection {
    SSL *ssl;
    struct faden__wire wire;
    char *protocol;
    size_t encrypted; /* bytes of a write that timed out after OpenSSL had taken them */
    int failure;      /* after which OpenSSL may not be called again, or 0 */
    bool sending;     /* the writer has records to send, which must not hold up the reader */
    bool ticket_due;
};

static int fail(struct connection *connection)
{
    connection->failure = faden__tls_failure(connection->ssl);
    if (!connection->sending) {
        FADEN_TIMEOUT(ALERT_TIMEOUT);
        (void)faden__wire_send(&connection->wire);
    }
    return connection->failure;
}

/* Do what a handshake or a read needs, after OpenSSL returned status from it.
 * Returns 1 to call again, 0 after the peer's close notice, or an error. */
static int satisfy(struct connection *connection, int status)
{
    int need = SSL_get_error(connection->ssl, status);
    if (need == SSL_ERROR_ZERO_RETURN)
        return 0;
    if (need != SSL_ERROR_WANT_READ)
        return fail(connection);
    bool must_send = connection->wire.unsent && !connection->sending;
    int result = must_send ? faden__wire_send(&connection->wire) : 0;
    if (must_send && result == 0)
        return 1; /* meanwhile another fiber may have fetched what was wanted */
    /* A peer that has gone may have left last words. Any other is still waiting for ours. */
    if (result == 0 || result == -EPIPE || result == -ECONNRESET)
        result = faden__wire_receive(&connection->wire);
    return result < 0 ? result : 1;
}

static ssize_t decrypt(struct connection *connection, int (*take)(SSL *, void *, size_t, size_t *),
                       void *buf, size_t size)
{
    while (connection->failure == 0) {
        size_t count;
        ERR_clear_error();
        if (take(connection->ssl, buf, size, &count))
            return (ssize_t)count;
        int result = satisfy(connection, 0);
        if (result <= 0)
            return result;
    }
    return connection->failure;
}

static ssize_t tls_read(void *context, void *buf, size_t size)
{
    return decrypt(context, SSL_read_ex, buf, size);
}

static int tls_wait(void *context)
{
    char byte;
    ssize_t result = decrypt(context, SSL_peek_ex, &byte, 1);
    return result < 0 ? (int)result : 0;
}

static int send_records(struct connection *connection)
{
    connection->sending = true;
    int result = faden__wire_send(&connection->wire);
    connection->sending = result < 0;
    return result;
}

/* A session ticket goes with a server's first output, and not with the handshake. A client that
 * only writes would leave it unread, and its close would then reset the connection. */
static void offer_ticket(struct connection *connection)
{
    if (connection->ticket_due)
        SSL_new_session_ticket(connection->ssl);
    connection->ticket_due = false;
}

/* A late handshake message, such as a ticket, may span several records. Once a read has taken the
 * first, OpenSSL refuses all output until it has the last. */
static int get_ready_to_write(struct connection *connection)
{
    while (connection->failure == 0 && SSL_in_init(connection->ssl)) {
        ERR_clear_error();
        int status = SSL_do_handshake(connection->ssl);
        int result = status == 1 ? 1 : satisfy(connection, status);
        if (result <= 0)
            return result < 0 ? result : -EPIPE;
    }
    return connection->failure;
}

static bool has_said_goodbye(const struct connection *connection)
{
    return SSL_get_shutdown(connection->ssl) & SSL_SENT_SHUTDOWN;
}

static int encrypt_some(struct connection *connection, const void *buf, size_t size)
{
    /* After a shutdown that timed out. To OpenSSL a write would be fatal, for reading too. */
    int result = has_said_goodbye(connection) ? -EPIPE : get_ready_to_write(connection);
    if (result < 0)
        return result;
    offer_ticket(connection);
    ERR_clear_error();
    if (!SSL_write_ex(connection->ssl, buf, size < LONGEST_WRITE ? size : LONGEST_WRITE,
                      &connection->encrypted))
        return fail(connection);
    return 0;
}

static int say_goodbye(struct connection *connection)
{
    int result = get_ready_to_write(connection);
    if (result < 0)
        return result;
    ERR_clear_error();
    return SSL_shutdown(connection->ssl) < 0 ? fail(connection) : 0;
}

static ssize_t tls_write(void *context, const void *buf, size_t size)
{
    struct connection *connection = context;
    if (connection->failure)
        return connection->failure;
    int result = connection->encrypted == 0 ? encrypt_some(connection, buf, size) : 0;
    if (result == 0)
        result = send_records(connection);
    if (result < 0)
        return result;
    size_t count = connection->encrypted;
    connection->encrypted = 0;
    return (ssize_t)count;
}

static int tls_shutdown(void *context)
{
    struct connection *connection = context;
    if (connection->failure)
        return connection->failure;
    int result = has_said_goodbye(connection) ? 0 : say_goodbye(connection);
    if (result == 0)
        result = send_records(connection);
    /* The notice has said it all, and the peer may be gone already. */
    if (result == 0)
        (void)faden_stream_shutdown(connection->wire.plain);
    return result;
}

static void tls_close(void *context)
{
    struct connection *connection = context;
    SSL_free(connection->ssl);
    ERR_clear_error();
    {
        FADEN_TIMEOUT(0); /* what is still unsent has had its chance */
        faden__wire_close(&connection->wire);
    }
    free(connection->protocol);
    free(connection);
}

static const faden_transport tls_transport = {
    .read = tls_read,
    .write = tls_write,
    .wait = tls_wait,
    .shutdown = tls_shutdown,
    .close = tls_close,
};

static int become_server(SSL *ssl, const faden_tls *tls)
{
    if (!SSL_get_certificate(ssl))
        return -EINVAL;
    if (tls->verifies_clients)
        SSL_set_verify(ssl, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, NULL);
    SSL_set_accept_state(ssl);
    return 0;
}

static int become_client(SSL *ssl, const faden_tls *tls, const char *host)
{
    SSL_set_verify(ssl, tls->verifies_servers ? SSL_VERIFY_PEER : SSL_VERIFY_NONE, NULL);
    SSL_set_hostflags(ssl, X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS);
    SSL_set_connect_state(ssl);

    /* Certificates have neither the brackets of "[::1]" nor the last dot of "example.org.". */
    size_t length = strlen(host);
    if (length > 2 && host[0] == '[' && host[length - 1] == ']') {
        host++;
        length -= 2;
    } else if (length > 0 && host[length - 1] == '.') {
        length--;
    }
    /* To OpenSSL an empty name means any, and a leading dot any beneath it. */
    if (length == 0 || length > LONGEST_HOST || host[0] == '.')
        return -FADEN_EADDR_HOST;
    char name[LONGEST_HOST + 1];
    memcpy(name, host, length);
    name[length] = '\0';

    struct in6_addr address;
    if (inet_pton(AF_INET, name, &address) == 1 || inet_pton(AF_INET6, name, &address) == 1)
        return X509_VERIFY_PARAM_set1_ip_asc(SSL_get0_param(ssl), name) ? 0 : -ENOMEM;
    if (strpbrk(name, ":/*[] \t\r\n"))
        return -FADEN_EADDR_HOST;
    return SSL_set1_host(ssl, name) && SSL_set_tlsext_host_name(ssl, name) ? 0 : -ENOMEM;
}

static int prepare(struct connection *connection, const faden_tls *tls, const char *host)
{
    connection->ssl = SSL_new(tls->context);
    BIO *bio = connection->ssl ? faden__wire_bio_new(&connection->wire, tls->wire_method) : NULL;
    if (!bio)
        return -ENOMEM;
    SSL_set_bio(connection->ssl, bio, bio);
    connection->ticket_due = !host;
    return host ? become_client(connection->ssl, tls, host) : become_server(connection->ssl, tls);
}

static int shake_hands(struct connection *connection, faden_time timeout)
{
    FADEN_TIMEOUT(timeout);
    int result = faden_stream_flush(connection->wire.plain);
    while (result >= 0) {
        ERR_clear_error();
        int status = SSL_do_handshake(connection->ssl);
        if (status == 1)
            return faden__wire_send(&connection->wire);
        result = satisfy(connection, status);
        if (result == 0)
            return -FADEN_ETLS_REFUSED;
    }
    return result;
}

static int remember_protocol(struct connection *connection)
{
    const unsigned char *name;
    unsigned length;
    SSL_get0_alpn_selected(connection->ssl, &name, &length);
    if (length > 0)
        connection->protocol = strndup((const char *)name, length);
    return length > 0 && !connection->protocol ? -ENOMEM : 0;
}

int faden_tls_start(faden_stream **out, faden_stream *plain, faden_tls *tls, const char *host)
{
    struct connection *connection = calloc(1, sizeof *connection);
    if (!connection) {
        faden_stream_close(plain);
        return -ENOMEM;
    }
    connection->wire.plain = plain;
    int result = tls ? prepare(connection, tls, host) : -EINVAL;
    if (result == 0)
        result = shake_hands(connection, tls->handshake_timeout);
    if (result == 0)
        result = remember_protocol(connection);
    if (result == 0)
        result = faden_stream_new(out, &tls_transport, connection);
    if (result < 0)
        tls_close(connection);
    return result;
}

static int start_on_descriptor(faden_stream **out, int fd, faden_tls *tls, const char *host)
{
    faden_stream *plain;
    int result = faden_stream_open(&plain, fd);
    return result < 0 ? result : faden_tls_start(out, plain, tls, host);
}

int faden_tls_accept(faden_stream **out, int fd, void *tls)
{
    return start_on_descriptor(out, fd, tls, NULL);
}

int faden_tls_connect(faden_stream **out, int fd, faden_tls *tls, const char *host)
{
    return host ? start_on_descriptor(out, fd, tls, host) : -FADEN_EADDR_HOST;
}

const char *faden_tls_protocol(const faden_stream *stream)
{
    const struct connection *connection = faden_stream_context(stream, &tls_transport);
    return connection ? connection->protocol : NULL;
}

const char *faden_tls_server_name(const faden_stream *stream)
{
    const struct connection *connection = faden_stream_context(stream, &tls_transport);
    return connection ? SSL_get_servername(connection->ssl, TLSEXT_NAMETYPE_host_name) : NULL;
}
