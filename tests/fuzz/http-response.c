/* A libFuzzer target for the parsers of what an HTTP server sends. */
#undef NDEBUG

#include "http/http1/parser.h"
#include "http/http1/transcript.h"

#include <assert.h>
#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* A proxy writes these fields out again, so none may be able to start a line. */
static void fields_are_sound(const char *input, size_t size)
{
    struct faden__http_head head = {
        .text = malloc(size), .capacity = size, .max_fields = SIZE_MAX, .is_response = true};
    assert(head.text);
    faden__http_parse(&head, input, size);
    if (head.complete && head.refusal == 0) {
        size_t count = 0;
        const char *name, *value;
        for (size_t cursor = 0; faden__http_next_field(&head, &cursor, &name, &value); count++)
            assert(*name != '\0' && name[faden__http_span(name, FADEN__HTTP_TOKEN)] == '\0' &&
                   value[faden__http_span(value, FADEN__HTTP_VALUE)] == '\0');
        assert(count == head.field_count && head.status >= 100 && head.status <= 999);
        assert(!head.chunked || !head.has_length);
    }
    free(head.text);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const char *input = (const char *)data;
    if (size == 0)
        return 0;
    fields_are_sound(input, size);

    char *whole = transcribe_responses(input, size, 0, 0);
    for (size_t max_piece = 1; max_piece <= 23; max_piece += 22) {
        char *split = transcribe_responses(input, size, max_piece, (uint32_t)size);
        assert(strcmp(whole, split) == 0);
        free(split);
    }
    free(whole);
    return 0;
}
