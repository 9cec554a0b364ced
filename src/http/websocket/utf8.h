/* A check of UTF-8 (RFC 3629) that takes its input split anywhere. */
#ifndef FADEN_HTTP_WEBSOCKET_UTF8_H
#define FADEN_HTTP_WEBSOCKET_UTF8_H

#include "http/syntax.h"

/* Ready when zeroed. */
struct faden__utf8 {
    unsigned char missing;   /* bytes that the last character still lacks */
    unsigned char low, high; /* the range of the next of them */
};

/* False as soon as no further bytes could make the text valid. */
bool faden__utf8_take(struct faden__utf8 *state, struct faden__text text);

static inline bool faden__is_utf8(struct faden__text text)
{
    struct faden__utf8 state = {0};
    return faden__utf8_take(&state, text) && state.missing == 0;
}

#endif
