/* The proof is a SHA-1 digest (FIPS 180-4). It only shows that the server speaks WebSocket, so
 * SHA-1's weakness does not matter, and this library need not link OpenSSL for it. */
#include "http/websocket/key.h"

#include "http/base64.h"

#include <stdint.h>
#include <string.h>

#define SUFFIX "258EAFA5-E914-47DA-95CA-C5AB0DC85B11"

enum {
    BLOCK_SIZE = 64,
    DIGEST_WORDS = 5,
    ROUNDS = 80,
    MESSAGE_SIZE = FADEN__WS_KEY_LENGTH + sizeof SUFFIX - 1
};

static uint32_t rotate(uint32_t word, unsigned bits)
{
    return word << bits | word >> (32 - bits);
}

static uint32_t mix(size_t round, uint32_t b, uint32_t c, uint32_t d)
{
    if (round < 20)
        return ((b & c) | (~b & d)) + 0x5a827999;
    if (round < 40)
        return (b ^ c ^ d) + 0x6ed9eba1;
    if (round < 60)
        return ((b & c) | (b & d) | (c & d)) + 0x8f1bbcdc;
    return (b ^ c ^ d) + 0xca62c1d6;
}

static void digest_block(uint32_t digest[DIGEST_WORDS], const unsigned char *block)
{
    uint32_t words[ROUNDS] = {0};
    for (size_t i = 0; i < BLOCK_SIZE; i++)
        words[i / 4] = words[i / 4] << 8 | block[i];
    for (size_t i = BLOCK_SIZE / 4; i < ROUNDS; i++)
        words[i] = rotate(words[i - 3] ^ words[i - 8] ^ words[i - 14] ^ words[i - 16], 1);

    uint32_t state[DIGEST_WORDS];
    memcpy(state, digest, sizeof state);
    for (size_t i = 0; i < ROUNDS; i++) {
        uint32_t next = rotate(state[0], 5) + mix(i, state[1], state[2], state[3]) + state[4];
        memmove(state + 1, state, sizeof state - sizeof *state);
        state[2] = rotate(state[2], 30);
        state[0] = next + words[i];
    }
    for (size_t i = 0; i < DIGEST_WORDS; i++)
        digest[i] += state[i];
}

bool faden__ws_is_key(const char *text)
{
    size_t digits = strspn(text, FADEN__BASE64_DIGITS);
    return digits == FADEN__WS_KEY_LENGTH - 2 && strcmp(text + digits, "==") == 0;
}

void faden__ws_prove(char proof[FADEN__WS_PROOF_LENGTH + 1], const char *key)
{
    /* The message is padded with a one bit, zeros, and its length in bits. */
    unsigned char padded[2 * BLOCK_SIZE] = {[MESSAGE_SIZE] = 0x80,
                                            [2 * BLOCK_SIZE - 2] = MESSAGE_SIZE * 8 / 256,
                                            [2 * BLOCK_SIZE - 1] = MESSAGE_SIZE * 8 % 256};
    memcpy(padded, key, FADEN__WS_KEY_LENGTH);
    memcpy(padded + FADEN__WS_KEY_LENGTH, SUFFIX, sizeof SUFFIX - 1);

    uint32_t digest[DIGEST_WORDS] = {0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476, 0xc3d2e1f0};
    digest_block(digest, padded);
    digest_block(digest, padded + BLOCK_SIZE);

    char bytes[sizeof digest];
    for (size_t i = 0; i < sizeof bytes; i++)
        bytes[i] = (char)(digest[i / 4] >> (24 - i % 4 * 8));
    *faden__put_base64(proof, (struct faden__text){bytes, sizeof bytes}) = '\0';
}
