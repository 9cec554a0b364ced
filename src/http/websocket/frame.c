#include "http/websocket/frame.h"

#include <faden/websocket.h>

enum {
    /* In a header's first byte. */
    FINAL = 0x80,
    RESERVED = 0x70,
    OPCODE = 0x0f,
    CONTROL = 0x08,
    /* In its second. The last two are lengths that stand for a longer one that follows. */
    MASKED = 0x80,
    LENGTH = 0x7f,
    LENGTH_IN_2_BYTES = 126,
    LENGTH_IN_8_BYTES = 127,

    SHORTEST_HEADER = 2
};

/* Masking and unmasking are the same. offset is the position of text in its payload. */
static char *put_masked(char *out, struct faden__text text, const unsigned char *mask,
                        size_t offset)
{
    if (!mask)
        return faden__put(out, text);
    unsigned char key[sizeof(uint64_t)];
    for (size_t i = 0; i < sizeof key; i++)
        key[i] = mask[(offset + i) % FADEN__WS_MASK_SIZE];
    uint64_t key_word;
    memcpy(&key_word, key, sizeof key);

    size_t done = 0;
    for (uint64_t word; text.size - done >= sizeof word; done += sizeof word) {
        memcpy(&word, text.data + done, sizeof word);
        word ^= key_word;
        memcpy(out + done, &word, sizeof word);
    }
    for (; done < text.size; done++)
        out[done] = (char)(text.data[done] ^ key[done % sizeof key]);
    return out + text.size;
}

/* How many bytes of length follow a header's second byte. */
static size_t extra_length_bytes(unsigned second)
{
    unsigned length = second & LENGTH;
    return length == LENGTH_IN_8_BYTES ? 8 : length == LENGTH_IN_2_BYTES ? 2 : 0;
}

char *faden__ws_put_frame(char *out, enum faden__ws_opcode opcode, struct faden__text payload,
                          const unsigned char *mask)
{
    unsigned length = payload.size > UINT16_MAX           ? LENGTH_IN_8_BYTES
                      : payload.size >= LENGTH_IN_2_BYTES ? LENGTH_IN_2_BYTES
                                                          : (unsigned)payload.size;
    *out++ = (char)(FINAL | opcode);
    *out++ = (char)((mask ? MASKED : 0) | length);
    for (size_t left = extra_length_bytes(length); left > 0; left--)
        *out++ = (char)((uint64_t)payload.size >> 8 * (left - 1));
    if (mask)
        out = faden__put(out, (struct faden__text){(const char *)mask, FADEN__WS_MASK_SIZE});
    return put_masked(out, payload, mask, 0);
}

bool faden__ws_is_code(int code)
{
    return (code >= 1000 && code <= 1003) || (code >= 1007 && code <= 1014) ||
           (code >= 3000 && code <= 4999);
}

int faden__ws_parsed_code(const struct faden__ws_parser *parser)
{
    const unsigned char *code = (const unsigned char *)parser->control;
    return parser->control_size < FADEN__WS_CODE_SIZE ? FADEN_WS_NO_CODE : code[0] << 8 | code[1];
}

bool faden__ws_control_is_next(const struct faden__ws_parser *parser, char next)
{
    return (parser->header_size > 0 ? parser->header[0] : next) & CONTROL;
}

static struct faden__text take(struct faden__text *input, size_t most)
{
    struct faden__text piece = {input->data, most < input->size ? most : input->size};
    input->data += piece.size;
    input->size -= piece.size;
    return piece;
}

/* True once the header has size bytes. */
static bool fill_header(struct faden__ws_parser *parser, struct faden__text *input, size_t size)
{
    while (parser->header_size < size && input->size > 0)
        parser->header[parser->header_size++] = (unsigned char)*take(input, 1).data;
    return parser->header_size >= size;
}

/* All that the first two bytes of a header can get wrong. */
static bool frame_may_begin(const struct faden__ws_parser *parser)
{
    const unsigned char *header = parser->header;
    if ((header[0] & RESERVED) || ((header[1] & MASKED) != 0) != parser->expects_masks)
        return false;
    switch (header[0] & OPCODE) {
    case FADEN__WS_CONTINUATION:
        return parser->unfinished != 0;
    case FADEN__WS_TEXT:
    case FADEN__WS_BINARY:
        return parser->unfinished == 0;
    case FADEN__WS_CLOSE:
    case FADEN__WS_PING:
    case FADEN__WS_PONG:
        return (header[0] & FINAL) && (header[1] & LENGTH) <= FADEN__WS_MAX_CONTROL;
    default:
        return false;
    }
}

static uint64_t claimed_length(const unsigned char *header)
{
    size_t extra = extra_length_bytes(header[1]);
    uint64_t length = extra > 0 ? 0 : header[1] & LENGTH;
    for (size_t i = 0; i < extra; i++)
        length = length << 8 | header[SHORTEST_HEADER + i];
    return length;
}

static int parse_header(struct faden__ws_parser *parser, struct faden__text *input)
{
    const unsigned char *header = parser->header;
    if (!fill_header(parser, input, SHORTEST_HEADER))
        return 0;
    if (!frame_may_begin(parser))
        return -EPROTO;
    size_t mask_size = parser->expects_masks ? FADEN__WS_MASK_SIZE : 0;
    if (!fill_header(parser, input, SHORTEST_HEADER + extra_length_bytes(header[1]) + mask_size))
        return 0;

    uint64_t length = claimed_length(header);
    enum faden__ws_opcode opcode = header[0] & OPCODE;
    if (opcode == FADEN__WS_TEXT || opcode == FADEN__WS_BINARY) {
        parser->unfinished = opcode;
        parser->message.size = 0;
    }
    if (length > INT64_MAX)
        return -EPROTO;
    if (!(opcode & CONTROL) && length > parser->max_message - parser->message.size)
        return -EMSGSIZE;
    parser->length = (size_t)length;
    parser->taken = 0;
    parser->in_payload = true;
    return 0;
}

static int parse_payload(struct faden__ws_parser *parser, struct faden__text *input)
{
    struct faden__text piece = take(input, parser->length - parser->taken);
    bool is_control = parser->header[0] & CONTROL;
    char *start = is_control ? parser->control + parser->taken
                             : faden__bytes_room(&parser->message, piece.size + 1);
    if (!start)
        return -ENOMEM;
    const unsigned char *mask =
        parser->expects_masks ? parser->header + parser->header_size - FADEN__WS_MASK_SIZE : NULL;
    *put_masked(start, piece, mask, parser->taken) = '\0';
    parser->taken += piece.size;
    if (is_control)
        return 0;

    parser->message.size += piece.size;
    bool is_sound = parser->unfinished != FADEN__WS_TEXT ||
                    faden__utf8_take(&parser->utf8, (struct faden__text){start, piece.size});
    return is_sound ? 0 : -EILSEQ;
}

static int check_close(const struct faden__ws_parser *parser)
{
    if (parser->control_size == 0)
        return FADEN__WS_CLOSE;
    if (!faden__ws_is_code(faden__ws_parsed_code(parser)))
        return -EPROTO;
    struct faden__text reason = faden__text_between(parser->control + FADEN__WS_CODE_SIZE,
                                                    parser->control + parser->control_size);
    return faden__is_utf8(reason) ? FADEN__WS_CLOSE : -EILSEQ;
}

static int finish_frame(struct faden__ws_parser *parser)
{
    int opcode = parser->header[0] & OPCODE;
    parser->header_size = 0;
    parser->in_payload = false;
    if (opcode & CONTROL) {
        parser->control_size = parser->length;
        return opcode == FADEN__WS_CLOSE ? check_close(parser) : opcode;
    }
    if (!(parser->header[0] & FINAL))
        return 0;
    int type = (int)parser->unfinished;
    parser->unfinished = 0;
    return parser->utf8.missing > 0 ? -EILSEQ : type;
}

int faden__ws_parse(struct faden__ws_parser *parser, struct faden__text *input)
{
    int error = parser->in_payload ? 0 : parse_header(parser, input);
    if (error < 0 || !parser->in_payload)
        return error;
    error = parse_payload(parser, input);
    return error < 0 || parser->taken < parser->length ? error : finish_frame(parser);
}
