/* libFuzzer target for the Redis protocol parser. Input must parse alike whole and in pieces, stay
 * within the limits, and every request must survive being written out and parsed again.
 *
 *     clang -g -O1 -fsanitize=fuzzer,address,undefined tests/fuzz/resp.c examples/src/kv/resp.c
 */
#include "../../examples/src/kv/resp.h"

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Small, so that the fuzzer reaches each. */
enum {
    MAX_WORDS = 300,
    MAX_BYTES = 1000,
    MAX_LINE = 700,
    MAX_FRAMING = 16
};

static const struct resp_limits limits = {MAX_WORDS, MAX_BYTES, MAX_LINE};

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void insist(bool holds)
{
    if (!holds)
        abort();
}

static void compare(const struct resp_parser *a, const struct resp_parser *b)
{
    insist(a->state == b->state);
    if (a->state == RESP_FAILED)
        insist(strcmp(a->error, b->error) == 0);
    if (a->state != RESP_COMPLETE)
        return;
    insist(a->count == b->count);
    for (size_t i = 0; i < a->count; i++)
        insist(a->words[i].size == b->words[i].size &&
               memcmp(a->words[i].data, b->words[i].data, a->words[i].size) == 0);
}

static void parse_again(const struct resp_parser *request)
{
    static char text[MAX_BYTES + MAX_FRAMING * (MAX_WORDS + 1)];
    struct resp_parser again = {.limits = limits};
    size_t size = (size_t)snprintf(text, MAX_FRAMING, "*%zu\r\n", request->count);

    insist(request->count <= MAX_WORDS && request->text_size <= MAX_BYTES);
    for (size_t i = 0; i < request->count; i++) {
        const struct resp_word word = request->words[i];

        size += (size_t)snprintf(text + size, MAX_FRAMING, "$%zu\r\n", word.size);
        memcpy(text + size, word.data, word.size);
        size += word.size;
        text[size++] = '\r';
        text[size++] = '\n';
    }
    insist(resp_parse(&again, text, size) == size);
    compare(request, &again);
    resp_free(&again);
}

static size_t parse_in_pieces(struct resp_parser *parser, const char *text, size_t size,
                              size_t piece)
{
    size_t used = 0;

    do
        used += resp_parse(parser, text + used, size - used < piece ? size - used : piece);
    while (used < size && parser->state != RESP_COMPLETE && parser->state != RESP_FAILED);
    return used;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct resp_parser whole = {.limits = limits}, split = {.limits = limits};
    const char *text = (const char *)data;
    const size_t piece = 1 + size % 7;

    while (size > 0) {
        const size_t used = resp_parse(&whole, text, size);
        const size_t used_in_pieces = parse_in_pieces(&split, text, size, piece);

        compare(&whole, &split);
        if (whole.state != RESP_COMPLETE)
            break;
        insist(used > 0 && used == used_in_pieces);
        parse_again(&whole);
        text += used;
        size -= used;
    }
    resp_free(&whole);
    resp_free(&split);
    return 0;
}
