/* What the load generator says to a server, and how it checks the replies. */
#ifndef PROTOCOL_H
#define PROTOCOL_H

#include <stddef.h>
#include <stdint.h>

enum {
    MESSAGE_MAX = 16 * 1024 /* no request or reply is longer */
};

struct protocol {
    const char *name;

    /* Write request number serial, and return its length. */
    size_t (*ask)(char *request, uint32_t serial);

    /* Check the reply to request number serial, which starts the size bytes of input. Returns its
     * length, or 0 if it is incomplete. A wrong reply ends the program. */
    size_t (*check)(const char *input, size_t size, uint32_t serial);

    /* If set, the server must first answer setup_requests requests of this protocol. */
    const char *setup;
    uint32_t setup_requests;
};

/* An unknown name ends the program. */
const struct protocol *find_protocol(const char *name);

#endif
