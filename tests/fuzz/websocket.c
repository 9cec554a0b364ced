/* libFuzzer target for the parser of WebSocket frames. However the input is split, the same
 * messages must come out, and each must survive being written and parsed again. */
#include "http/websocket/frame.h"

#include <stdlib.h>

enum {
    MAX_MESSAGE = 700
};

static void require(bool holds)
{
    if (!holds)
        abort();
}

static uint64_t mix(uint64_t hash, struct faden__text bytes)
{
    for (size_t i = 0; i < bytes.size; i++)
        hash = (hash ^ (unsigned char)bytes.data[i]) * 0x100000001b3;
    return hash + 1;
}

static void check_message(int opcode, struct faden__text message)
{
    static const unsigned char mask[] = {1, 2, 4, 8};
    require(message.size <= MAX_MESSAGE && message.data[message.size] == '\0');
    require(opcode == FADEN__WS_BINARY || faden__is_utf8(message));

    char frame[FADEN__WS_MAX_HEADER + MAX_MESSAGE];
    struct faden__text input = faden__text_between(
        frame, faden__ws_put_frame(frame, (enum faden__ws_opcode)opcode, message, mask));
    struct faden__ws_parser parser = {.max_message = MAX_MESSAGE, .expects_masks = true};
    require(faden__ws_parse(&parser, &input) == opcode && input.size == 0);
    require(parser.message.size == message.size &&
            memcmp(parser.message.data, message.data, message.size) == 0);
    free(parser.message.data);
}

/* Returns a hash of all that was parsed. */
static uint64_t parse_in_pieces(struct faden__text rest, bool is_masked, size_t piece)
{
    struct faden__ws_parser parser = {.max_message = MAX_MESSAGE, .expects_masks = is_masked};
    uint64_t hash = 0;
    for (int result = 0; rest.size > 0 && result >= 0;) {
        struct faden__text input = {rest.data, rest.size < piece ? rest.size : piece};
        size_t message_size = parser.message.size;
        bool is_control = faden__ws_control_is_next(&parser, *input.data);
        result = faden__ws_parse(&parser, &input);
        require(input.data > rest.data && (!is_control || parser.message.size == message_size));
        rest = faden__text_between(input.data, rest.data + rest.size);

        hash += (uint64_t)result;
        if (result == FADEN__WS_TEXT || result == FADEN__WS_BINARY) {
            check_message(result, faden__bytes_text(&parser.message));
            hash = mix(hash, faden__bytes_text(&parser.message));
        } else if (result > 0) {
            hash = mix(hash, (struct faden__text){parser.control, parser.control_size});
        }
    }
    free(parser.message.data);
    return hash;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size == 0)
        return 0;
    struct faden__text input = {(const char *)data + 1, size - 1};
    bool is_masked = data[0] & 1;
    require(parse_in_pieces(input, is_masked, SIZE_MAX) ==
            parse_in_pieces(input, is_masked, data[0] / 2U + 1));
    return 0;
}
