#include "http/http1/chunked.h"

/* Framing is not counted in the limit on a body, so it has a bound of its own: each chunk may have
 * FREE_FRAMING bytes and as many more as it has data, and the excess may add up to MAX_OVERHEAD. */
enum {
    FREE_FRAMING = 32,
    MAX_OVERHEAD = 16 * 1024
};

static enum faden__chunk_state if_allowed(bool allowed, enum faden__chunk_state next)
{
    return allowed ? next : FADEN__CHUNK_MALFORMED;
}

static enum faden__chunk_state before_extension(char byte)
{
    if (byte == ';')
        return FADEN__CHUNK_EXTENSION;
    return if_allowed(faden__http_is(byte, FADEN__HTTP_BLANK), FADEN__CHUNK_BLANKS);
}

static enum faden__chunk_state in_size(struct faden__chunked *chunked, char byte)
{
    int digit = faden__http_hex(byte);
    if (digit < 0 && chunked->state == FADEN__CHUNK_DIGITS)
        return byte == '\r' ? FADEN__CHUNK_SIZE_LF : before_extension(byte);
    if (digit < 0 || chunked->size > INT64_MAX / 16)
        return FADEN__CHUNK_MALFORMED;
    chunked->size = chunked->size * 16 + digit;
    return FADEN__CHUNK_DIGITS;
}

static enum faden__chunk_state begin_chunk(struct faden__chunked *chunked)
{
    if (chunked->size == 0)
        return FADEN__CHUNK_TRAILER;
    int64_t excess = (int64_t)chunked->overhead - FREE_FRAMING;
    chunked->overhead = excess > chunked->size ? (size_t)(excess - chunked->size) : 0;
    return FADEN__CHUNK_DATA;
}

static enum faden__chunk_state next_state(struct faden__chunked *chunked, char byte)
{
    bool in_token = faden__http_is(byte, FADEN__HTTP_TOKEN);
    bool in_value = faden__http_is(byte, FADEN__HTTP_VALUE);

    switch (chunked->state) {
    case FADEN__CHUNK_FIRST_DIGIT:
    case FADEN__CHUNK_DIGITS:
        return in_size(chunked, byte);
    case FADEN__CHUNK_BLANKS:
        return before_extension(byte);
    case FADEN__CHUNK_EXTENSION:
        return byte == '\r' ? FADEN__CHUNK_SIZE_LF : if_allowed(in_value, chunked->state);
    case FADEN__CHUNK_SIZE_LF:
        return byte == '\n' ? begin_chunk(chunked) : FADEN__CHUNK_MALFORMED;
    case FADEN__CHUNK_DATA:
        chunked->size = 0;
        return if_allowed(byte == '\r', FADEN__CHUNK_DATA_LF);
    case FADEN__CHUNK_DATA_LF:
        return if_allowed(byte == '\n', FADEN__CHUNK_FIRST_DIGIT);
    case FADEN__CHUNK_TRAILER:
        return byte == '\r' ? FADEN__CHUNK_FINAL_LF
                            : if_allowed(in_token, FADEN__CHUNK_TRAILER_NAME);
    case FADEN__CHUNK_TRAILER_NAME:
        return byte == ':' ? FADEN__CHUNK_TRAILER_VALUE : if_allowed(in_token, chunked->state);
    case FADEN__CHUNK_TRAILER_VALUE:
        return byte == '\r' ? FADEN__CHUNK_TRAILER_LF : if_allowed(in_value, chunked->state);
    case FADEN__CHUNK_TRAILER_LF:
        return if_allowed(byte == '\n', FADEN__CHUNK_TRAILER);
    case FADEN__CHUNK_FINAL_LF:
        return if_allowed(byte == '\n', FADEN__CHUNK_END);
    case FADEN__CHUNK_END:
    case FADEN__CHUNK_MALFORMED:
        break;
    }
    return chunked->state;
}

size_t faden__chunked_parse(struct faden__chunked *chunked, const char *input, size_t size)
{
    size_t taken = 0;
    while (taken < size && chunked->state < FADEN__CHUNK_END) {
        bool bounded = ++chunked->overhead <= MAX_OVERHEAD;
        chunked->state = if_allowed(bounded, next_state(chunked, input[taken++]));
        if (chunked->state == FADEN__CHUNK_DATA)
            break;
    }
    return taken;
}
