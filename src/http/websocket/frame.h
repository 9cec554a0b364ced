/* WebSocket's frames (RFC 6455, section 5). Nothing here knows of I/O. */
#ifndef FADEN_HTTP_WEBSOCKET_FRAME_H
#define FADEN_HTTP_WEBSOCKET_FRAME_H

#include "http/bytes.h"
#include "http/websocket/utf8.h"

enum faden__ws_opcode {
    FADEN__WS_CONTINUATION = 0,
    FADEN__WS_TEXT = 1,
    FADEN__WS_BINARY = 2,
    FADEN__WS_CLOSE = 8,
    FADEN__WS_PING = 9,
    FADEN__WS_PONG = 10
};

enum {
    FADEN__WS_MASK_SIZE = 4,
    FADEN__WS_MAX_HEADER = 14,
    FADEN__WS_MAX_CONTROL = 125, /* bytes of payload in a close, ping or pong */
    FADEN__WS_CODE_SIZE = 2
};

/* Puts messages together from frames, whose bytes may be split anywhere. Memory grows with the
 * bytes that arrive, and not with the length that a frame claims.
 *
 * Set the first two members and zero the rest. Free message.data when done. */
struct faden__ws_parser {
    size_t max_message;
    bool expects_masks;

    unsigned char header[FADEN__WS_MAX_HEADER];
    size_t header_size; /* so far; 0 between frames */
    bool in_payload;
    size_t length; /* of the frame's payload */
    size_t taken;  /* of that */

    enum faden__ws_opcode unfinished; /* the type of the message in progress, or 0 */
    struct faden__utf8 utf8;
    struct faden__bytes message; /* a NUL follows a whole one */

    char control[FADEN__WS_MAX_CONTROL + 1]; /* the last control frame's payload, and a NUL */
    size_t control_size;
};

/* Take input from *input, up to the end of one frame at most.
 *
 * Returns the opcode of the message or control frame that is now whole, 0 if none is, or an error
 * after which nothing more can be parsed: -EPROTO, -EILSEQ, -EMSGSIZE or -ENOMEM. */
int faden__ws_parse(struct faden__ws_parser *parser, struct faden__text *input);

/* Whether the next byte of input belongs to a control frame, and so leaves message alone. */
bool faden__ws_control_is_next(const struct faden__ws_parser *parser, char next);

/* The code in the close frame that was just parsed. */
int faden__ws_parsed_code(const struct faden__ws_parser *parser);

/* Whether a close frame may carry code. */
bool faden__ws_is_code(int code);

/* Write an unfragmented frame, which takes at most FADEN__WS_MAX_HEADER bytes more than its
 * payload. mask is NULL for a server. Returns where it stopped. */
char *faden__ws_put_frame(char *out, enum faden__ws_opcode opcode, struct faden__text payload,
                          const unsigned char *mask);

#endif
