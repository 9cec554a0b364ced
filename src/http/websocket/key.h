/* The key of the opening handshake, and the proof that answers it (RFC 6455, section 4). */
#ifndef FADEN_HTTP_WEBSOCKET_KEY_H
#define FADEN_HTTP_WEBSOCKET_KEY_H

#include <stdbool.h>

#define FADEN__WS_VERSION "13"

enum {
    FADEN__WS_NONCE_SIZE = 16,
    FADEN__WS_KEY_LENGTH = 24, /* the nonce, in base64 */
    FADEN__WS_PROOF_LENGTH = 28
};

bool faden__ws_is_key(const char *text);

/* Write the value of Sec-WebSocket-Accept for a key, as a string. */
void faden__ws_prove(char proof[FADEN__WS_PROOF_LENGTH + 1], const char *key);

#endif
