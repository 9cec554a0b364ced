/* Agreeing on an application protocol (ALPN). */
#ifndef FADEN_TLS_PROTOCOLS_H
#define FADEN_TLS_PROTOCOLS_H

#include <openssl/ssl.h>

/* Empty when zeroed. Free names when done. */
struct faden__protocols {
    unsigned char *names; /* each after its length, as ALPN sends them */
    unsigned size;
};

/* Fill an empty list from names with commas between. Returns 0, -EINVAL or -ENOMEM. */
int faden__protocols_parse(struct faden__protocols *protocols, const char *list);

/* Have clients offer the protocols, and servers choose among them. They must outlast the context's
 * handshakes. Returns 0 or -ENOMEM. */
int faden__protocols_install(const struct faden__protocols *protocols, SSL_CTX *context);

#endif
