/* What the connections of one faden_tls share. It does not change once it is in use. */
#ifndef FADEN_TLS_SETTINGS_H
#define FADEN_TLS_SETTINGS_H

#include <faden/tls.h>

#include <openssl/ssl.h>

struct faden_tls {
    SSL_CTX *context;
    BIO_METHOD *wire_method;
    struct faden__identity *identities; /* those added for SNI */
    unsigned char *protocols;           /* each after its length, as ALPN sends them */
    unsigned protocols_size;
    faden_time handshake_timeout;
    bool verifies_clients, verifies_servers;
};

#endif
