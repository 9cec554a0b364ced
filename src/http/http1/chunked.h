/* The framing of a chunked body (RFC 9112, section 7.1). Like the parser of heads, its parser knows
 * nothing of I/O, and takes its input split anywhere. Extensions and trailers are checked. */
#ifndef FADEN_HTTP_HTTP1_CHUNKED_H
#define FADEN_HTTP_HTTP1_CHUNKED_H

#include "http/bytes.h"

/* What the next byte must be. The last three states are those at which parsing stops. */
enum faden__chunk_state {
    FADEN__CHUNK_FIRST_DIGIT,
    FADEN__CHUNK_DIGITS,
    FADEN__CHUNK_BLANKS,
    FADEN__CHUNK_BEFORE_NAME,
    FADEN__CHUNK_NAME,
    FADEN__CHUNK_AFTER_NAME,
    FADEN__CHUNK_BEFORE_VALUE,
    FADEN__CHUNK_VALUE,
    FADEN__CHUNK_QUOTED,
    FADEN__CHUNK_ESCAPED,
    FADEN__CHUNK_AFTER_QUOTE,
    FADEN__CHUNK_SIZE_LF,
    FADEN__CHUNK_DATA_LF,
    FADEN__CHUNK_TRAILER,
    FADEN__CHUNK_TRAILER_NAME,
    FADEN__CHUNK_TRAILER_VALUE,
    FADEN__CHUNK_TRAILER_LF,
    FADEN__CHUNK_FINAL_LF,
    FADEN__CHUNK_DATA,
    FADEN__CHUNK_END,
    FADEN__CHUNK_MALFORMED
};

/* Ready when zeroed. */
struct faden__chunked {
    enum faden__chunk_state state;
    bool is_lenient; /* for a response: a line may end in blanks, or in a bare LF */
    int64_t size;    /* of the current chunk */
    size_t overhead; /* bytes of framing that no data has made up for */
};

/* Take framing from input, up to the next chunk's data, a line of the trailer section, the end of
 * the body or a fault; the state says which. At FADEN__CHUNK_DATA the caller takes size bytes
 * before it calls again. Returns how much was taken. */
size_t faden__chunked_parse(struct faden__chunked *chunked, const char *input, size_t size);

/* A chunk is sent as the line that gives its size, then its data, then FADEN__CHUNK_TAIL. */
#define FADEN__CHUNK_LINE_SIZE (FADEN__MAX_DIGITS + 2)
#define FADEN__CHUNK_TAIL FADEN__LITERAL("\r\n")
#define FADEN__LAST_CHUNK FADEN__LITERAL("0\r\n\r\n")

/* Write the line before size bytes of data, in room for FADEN__CHUNK_LINE_SIZE. Returns its end. */
static inline char *faden__put_chunk_line(char *out, uint64_t size)
{
    return faden__put(faden__put_number(out, size, 16), FADEN__LITERAL("\r\n"));
}

#endif
