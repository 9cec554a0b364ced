#include "tls/connection.h"

#include "tls/failure.h"

#include <openssl/err.h>
#include <stdlib.h>
#include <string.h>

/* How long a connection that has failed tries to tell its peer why. */
#define ALERT_TIMEOUT FADEN_SEC

enum {
    LONGEST_WRITE = 4 * SSL3_RT_MAX_PLAIN_LENGTH,
    WRITE_OVERHEAD = 2048 /* room for the heads and tags of those records, and for a ticket */
};

/* Other users of OpenSSL share the thread's error queue. Looking costs far less than clearing. */
static void clear_errors(void)
{
    if (ERR_peek_error())
        ERR_clear_error();
}

static int fail(struct faden__tls_connection *connection)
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
static int satisfy(struct faden__tls_connection *connection, int status)
{
    int need = SSL_get_error(connection->ssl, status);
    if (need == SSL_ERROR_ZERO_RETURN)
        return 0;
    if (need != SSL_ERROR_WANT_READ)
        return fail(connection);
    bool must_send = connection->wire.has_output && !connection->sending;
    int result = must_send ? faden__wire_send(&connection->wire) : 0;
    if (must_send && result == 0)
        return 1; /* meanwhile another fiber may have fetched what was wanted */
    /* A peer that has gone may have left last words. Any other is still waiting for ours. */
    if (result == 0 || result == -EPIPE || result == -ECONNRESET)
        result = faden__wire_receive(&connection->wire);
    return result < 0 ? result : 1;
}

static ssize_t decrypt(struct faden__tls_connection *connection,
                       int (*take)(SSL *, void *, size_t, size_t *), void *buf, size_t size)
{
    while (connection->failure == 0) {
        size_t count;
        clear_errors();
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
    struct faden__tls_connection *connection = context;
    ssize_t count = decrypt(connection, SSL_read_ex, buf, size);
    if (connection->unread && SSL_pending(connection->ssl) == 0)
        faden_scope_cancel(connection->unread);
    return count;
}

static int tls_wait(void *context)
{
    char byte;
    ssize_t result = decrypt(context, SSL_peek_ex, &byte, 1);
    return result < 0 ? (int)result : 0;
}

static int send_records(struct faden__tls_connection *connection)
{
    connection->sending = true;
    int result = faden__wire_send(&connection->wire);
    connection->sending = result < 0;
    return result;
}

/* A session ticket goes with a server's first output, and not with the handshake. A client that
 * only writes would leave it unread, and its close would then reset the connection. */
static void offer_ticket(struct faden__tls_connection *connection)
{
    if (connection->ticket_due)
        SSL_new_session_ticket(connection->ssl);
    connection->ticket_due = false;
}

/* A late handshake message, such as a ticket, may span several records. Once a read has taken the
 * first, OpenSSL refuses all output until it has the last. */
static int get_ready_to_write(struct faden__tls_connection *connection)
{
    while (connection->failure == 0 && SSL_in_init(connection->ssl)) {
        clear_errors();
        int status = SSL_do_handshake(connection->ssl);
        int result = status == 1 ? 1 : satisfy(connection, status);
        if (result <= 0)
            return result < 0 ? result : -EPIPE;
    }
    return connection->failure;
}

static bool has_said_goodbye(const struct faden__tls_connection *connection)
{
    return SSL_get_shutdown(connection->ssl) & SSL_SENT_SHUTDOWN;
}

/* With room in the plain stream, the records go there without another copy. */
static int make_room(struct faden__tls_connection *connection, size_t size)
{
    char *room;
    connection->sending = true;
    ssize_t result = faden_stream_reserve(connection->wire.plain, &room, size);
    connection->sending = false;
    return result < 0 ? (int)result : 0;
}

static int encrypt_some(struct faden__tls_connection *connection, const void *buf, size_t size)
{
    /* After a shutdown that timed out. To OpenSSL a write would be fatal, for reading too. */
    if (has_said_goodbye(connection))
        return -EPIPE;
    size = size < LONGEST_WRITE ? size : LONGEST_WRITE;
    int result = make_room(connection, size + WRITE_OVERHEAD);
    if (result == 0)
        result = get_ready_to_write(connection);
    if (result < 0)
        return result;
    offer_ticket(connection);
    clear_errors();
    connection->wire.has_room = true;
    int status = SSL_write_ex(connection->ssl, buf, size, &connection->encrypted);
    connection->wire.has_room = false;
    return status == 1 ? 0 : fail(connection);
}

static int say_goodbye(struct faden__tls_connection *connection)
{
    int result = get_ready_to_write(connection);
    if (result < 0)
        return result;
    clear_errors();
    return SSL_shutdown(connection->ssl) < 0 ? fail(connection) : 0;
}

static ssize_t tls_write(void *context, const void *buf, size_t size)
{
    struct faden__tls_connection *connection = context;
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
    struct faden__tls_connection *connection = context;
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

/* A close notice shows only to a read. So peek for as long as no plaintext is in the way. While
 * some is, watch the connection beneath, until the reader has taken it and cancels `unread`. */
static int tls_await_hangup(void *context)
{
    struct faden__tls_connection *connection = context;
    for (;;) {
        char byte;
        int result = (int)decrypt(connection, SSL_peek_ex, &byte, 1);
        if (result <= 0)
            return result == faden_status() || result == -ENOMEM ? result : 0;
        faden_scope unread;
        faden_timeout(&unread, FADEN_FOREVER);
        connection->unread = &unread;
        result = faden_stream_await_hangup(connection->wire.plain);
        connection->unread = NULL;
        faden_scope_end(&unread);
        if (result != -ECANCELED || !faden_scope_expired(&unread))
            return result;
    }
}

/* An end or a failure that has been read counts as held input: the descriptor will not show it. */
static int tls_trim(void *context)
{
    const struct faden__tls_connection *connection = context;
    const SSL *ssl = connection->ssl;
    bool within_record = strcmp(SSL_rstate_string(ssl), "RB") == 0;
    bool has_input = SSL_has_pending(ssl) || within_record || connection->failure ||
                     (SSL_get_shutdown(ssl) & SSL_RECEIVED_SHUTDOWN);
    return has_input || connection->wire.has_output ? -EBUSY : 0;
}

static faden_stream *tls_beneath(void *context)
{
    return ((const struct faden__tls_connection *)context)->wire.plain;
}

static const char *tls_protocol(void *context)
{
    return ((const struct faden__tls_connection *)context)->protocol;
}

static void tls_close(void *context)
{
    struct faden__tls_connection *connection = context;
    SSL_free(connection->ssl);
    clear_errors();
    {
        FADEN_TIMEOUT(0); /* what is still unsent has had its chance */
        faden__wire_close(&connection->wire);
    }
    faden__credentials_release(connection->credentials);
    free(connection->keeper);
    free(connection->protocol);
    free(connection->client_name);
    free(connection);
}

const faden_transport faden__tls_transport = {
    .read = tls_read,
    .write = tls_write,
    .wait = tls_wait,
    .shutdown = tls_shutdown,
    .close = tls_close,
    .beneath = tls_beneath,
    .await_hangup = tls_await_hangup,
    .protocol = tls_protocol,
    .is_encrypted = true,
    .trim = tls_trim,
};

int faden__tls_shake_hands(struct faden__tls_connection *connection)
{
    int result = faden_stream_flush(connection->wire.plain);
    while (result >= 0) {
        clear_errors();
        int status = SSL_do_handshake(connection->ssl);
        if (status == 1)
            return faden__wire_send(&connection->wire);
        result = satisfy(connection, status);
        if (result == 0)
            return -FADEN_ETLS_REFUSED;
    }
    return result;
}
