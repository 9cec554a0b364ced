/* What the load generator says to a server, and how it checks the replies. */
#ifndef PROTOCOL_H
#define PROTOCOL_H

#include <stddef.h>
#include <stdint.h>

enum {
    MESSAGE_MAX = 16 * 1024 /* no request is longer, nor a reply without its tail */
};

struct protocol {
    const char *name;

    /* Write request number serial, and return its length. */
    size_t (*ask)(char *request, uint32_t serial);

    /* Check the reply to request number serial, which starts the size bytes of input. Returns its
     * length, or 0 if it is incomplete. A wrong reply ends the program. */
    size_t (*check)(const char *input, size_t size, uint32_t serial);

    /* So many bytes of the alphabet follow what check takes, in a reply too long to hold. */
    size_t tail;

    /* If set, the server must first answer setup_requests requests of this protocol, and one on
     * each connection. */
    const char *setup;
    uint32_t setup_requests;
};

/* Check some of the last left bytes of a tail. Returns how many, which is at least one. */
size_t check_tail(const char *input, size_t size, size_t tail, size_t left);

/* An unknown name ends the program. */
const struct protocol *find_protocol(const char *name);

#endif
