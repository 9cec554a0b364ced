/* One TLS connection, as the transport of a stream. */
#ifndef FADEN_TLS_CONNECTION_H
#define FADEN_TLS_CONNECTION_H

#include "tls/credentials.h"
#include "tls/wire.h"

struct faden__tls_connection {
    SSL *ssl;
    struct faden__wire wire;
    struct faden__credentials *credentials;
    char *protocol;
    char *client_name;
    struct faden__session_keeper *keeper; /* or NULL */
    faden_scope *unread;                  /* see tls_await_hangup */
    size_t encrypted; /* bytes of a write that timed out after OpenSSL had taken them */
    int failure;      /* after which OpenSSL may not be called again, or 0 */
    bool sending;     /* the writer has records to send, which must not hold up the reader */
    bool ticket_due;
};

/* Its context is a connection from malloc. Its close also takes one that is only partly set up. */
extern const faden_transport faden__tls_transport;

/* Park until the handshake is over. Returns 0 or an error. */
int faden__tls_shake_hands(struct faden__tls_connection *connection);

#endif
