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
        return FADEN__CHUNK_BEFORE_NAME;
    return if_allowed(faden__http_is(byte, FADEN__HTTP_BLANK), FADEN__CHUNK_BLANKS);
}

/* After the size, or after an extension that is whole. */
static enum faden__chunk_state after_item(char byte)
{
    return byte == '\r' ? FADEN__CHUNK_SIZE_LF : before_extension(byte);
}

static enum faden__chunk_state after_name(char byte)
{
    if (faden__http_is(byte, FADEN__HTTP_BLANK))
        return FADEN__CHUNK_AFTER_NAME;
    return byte == '=' ? FADEN__CHUNK_BEFORE_VALUE : before_extension(byte);
}

static enum faden__chunk_state in_quotes(char byte)
{
    if (byte == '"')
        return FADEN__CHUNK_AFTER_QUOTE;
    return if_allowed(faden__http_is(byte, FADEN__HTTP_VALUE),
                      byte == '\\' ? FADEN__CHUNK_ESCAPED : FADEN__CHUNK_QUOTED);
}

static enum faden__chunk_state in_size(struct faden__chunked *chunked, char byte)
{
    int digit = faden__http_hex(byte);
    if (digit < 0 && chunked->state == FADEN__CHUNK_DIGITS)
        return after_item(byte);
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
    bool is_blank = faden__http_is(byte, FADEN__HTTP_BLANK);
    bool in_value = faden__http_is(byte, FADEN__HTTP_VALUE);

    switch (chunked->state) {
    case FADEN__CHUNK_FIRST_DIGIT:
    case FADEN__CHUNK_DIGITS:
        return in_size(chunked, byte);
    case FADEN__CHUNK_BLANKS:
        return chunked->is_lenient ? after_item(byte) : before_extension(byte);
    case FADEN__CHUNK_BEFORE_NAME:
        return is_blank ? chunked->state : if_allowed(in_token, FADEN__CHUNK_NAME);
    case FADEN__CHUNK_NAME:
        if (in_token)
            return chunked->state;
        return byte == '\r' ? FADEN__CHUNK_SIZE_LF : after_name(byte);
    case FADEN__CHUNK_AFTER_NAME:
        return chunked->is_lenient && byte == '\r' ? FADEN__CHUNK_SIZE_LF : after_name(byte);
    case FADEN__CHUNK_BEFORE_VALUE:
        if (byte == '"')
            return FADEN__CHUNK_QUOTED;
        return is_blank ? chunked->state : if_allowed(in_token, FADEN__CHUNK_VALUE);
    case FADEN__CHUNK_VALUE:
        return in_token ? chunked->state : after_item(byte);
    case FADEN__CHUNK_QUOTED:
        return in_quotes(byte);
    case FADEN__CHUNK_ESCAPED:
        return if_allowed(in_value, FADEN__CHUNK_QUOTED);
    case FADEN__CHUNK_AFTER_QUOTE:
        return after_item(byte);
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

static bool awaits_line_feed(enum faden__chunk_state state)
{
    return state == FADEN__CHUNK_SIZE_LF || state == FADEN__CHUNK_DATA_LF ||
           state == FADEN__CHUNK_TRAILER_LF || state == FADEN__CHUNK_FINAL_LF;
}

size_t faden__chunked_parse(struct faden__chunked *chunked, const char *input, size_t size)
{
    size_t taken = 0;
    while (taken < size && chunked->state < FADEN__CHUNK_END) {
        if (chunked->is_lenient && input[taken] == '\n' && !awaits_line_feed(chunked->state))
            chunked->state = next_state(chunked, '\r');
        bool bounded = ++chunked->overhead <= MAX_OVERHEAD;
        chunked->state = if_allowed(bounded, next_state(chunked, input[taken++]));
        if (chunked->state == FADEN__CHUNK_DATA || chunked->state == FADEN__CHUNK_TRAILER)
            break;
    }
    return taken;
}
