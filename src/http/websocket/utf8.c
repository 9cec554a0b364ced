#include "http/websocket/utf8.h"

/* The narrower ranges rule out overlong forms, surrogates, and all past U+10FFFF. */
static bool begin_character(struct faden__utf8 *state, unsigned char byte)
{
    state->missing = byte >= 0xf0 ? 3 : byte >= 0xe0 ? 2 : 1;
    state->low = byte == 0xe0 ? 0xa0 : byte == 0xf0 ? 0x90 : 0x80;
    state->high = byte == 0xed ? 0x9f : byte == 0xf4 ? 0x8f : 0xbf;
    return byte >= 0xc2 && byte <= 0xf4;
}

static bool take_byte(struct faden__utf8 *state, unsigned char byte)
{
    if (state->missing == 0)
        return byte < 0x80 || begin_character(state, byte);
    bool fits = byte >= state->low && byte <= state->high;
    *state = (struct faden__utf8){(unsigned char)(state->missing - 1), 0x80, 0xbf};
    return fits;
}

static bool is_ascii_word(const char *bytes)
{
    uint64_t word;
    memcpy(&word, bytes, sizeof word);
    return (word & UINT64_C(0x8080808080808080)) == 0;
}

bool faden__utf8_take(struct faden__utf8 *state, struct faden__text text)
{
    for (size_t i = 0; i < text.size;) {
        if (state->missing == 0 && text.size - i >= sizeof(uint64_t) &&
            is_ascii_word(text.data + i))
            i += sizeof(uint64_t);
        else if (!take_byte(state, (unsigned char)text.data[i++]))
            return false;
    }
    return true;
}
