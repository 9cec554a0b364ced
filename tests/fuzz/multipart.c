/* libFuzzer target for the multipart parser. However a body is split and read, the parts must be
 * the same. And any bytes without a boundary in them must come out of a part as they went in. */
#include "http/form/multipart.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#define TYPE "multipart/form-data; boundary=b"

struct body {
    const char *data;
    size_t size, piece;
    bool stalls, has_stalled; /* every other read times out */
};

static ssize_t read_body(void *arg, void *buf, size_t size)
{
    struct body *body = arg;
    assert(size > 0);
    body->has_stalled = body->stalls && !body->has_stalled;
    if (body->has_stalled)
        return -ETIMEDOUT;
    size = size < body->piece ? size : body->piece;
    size = size < body->size ? size : body->size;
    memcpy(buf, body->data, size);
    body->data += size;
    body->size -= size;
    return (ssize_t)size;
}

/* Hashes of all that a whole form held, and of its content alone. */
struct outcome {
    int result;
    uint64_t all, content;
};

static uint64_t mix(uint64_t hash, const char *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++)
        hash = hash * 1099511628211U + (unsigned char)bytes[i] + 1;
    return hash;
}

static void note_string(struct outcome *outcome, const char *text)
{
    assert(!text || !strpbrk(text, "\r\n"));
    outcome->all = text ? mix(outcome->all, text, strlen(text) + 1) : ~outcome->all;
}

static int read_content(struct faden__multipart *parser, struct outcome *outcome, size_t wanted)
{
    char bytes[256];
    for (bool was_short = false;;) {
        ssize_t size = faden__multipart_read(parser, bytes, wanted);
        if (size == -ETIMEDOUT)
            continue;
        if (size <= 0)
            return (int)size;
        assert(!was_short);
        was_short = (size_t)size < wanted;
        outcome->all = mix(outcome->all, bytes, (size_t)size);
        outcome->content = mix(outcome->content, bytes, (size_t)size);
    }
}

static struct outcome parse(const char *type, struct body body, size_t wanted)
{
    const struct faden__multipart_source source = {read_body, &body, 5, 200};
    struct faden__multipart *parser = malloc(faden__multipart_size(&source));
    struct outcome outcome = {.result = faden__multipart_start(parser, &source, type)};
    for (const faden_http_part *part; outcome.result == 0;) {
        int found = faden__multipart_next(parser, &part);
        if (found == -ETIMEDOUT)
            continue;
        outcome.result = found;
        if (found <= 0)
            break;
        note_string(&outcome, part->name);
        note_string(&outcome, part->filename);
        note_string(&outcome, part->type);
        outcome.result = read_content(parser, &outcome, wanted);
    }
    free(parser);
    return outcome;
}

static void check_round_trip(const char *data, size_t size, size_t piece)
{
    static const char head[] = "--b\r\nContent-Disposition: form-data; name=a\r\n\r\n";
    char *text = malloc(sizeof head + size + sizeof "\r\n--b--");
    char *end = stpcpy((char *)memcpy(stpcpy(text, head), data, size) + size, "\r\n--b--");
    if (!memmem(text + strlen(head) - 2, size + 2, "\r\n--b", 5)) {
        struct outcome outcome =
            parse(TYPE, (struct body){text, (size_t)(end - text), .piece = piece}, 100);
        assert(outcome.result == 0 && outcome.content == mix(0, data, size));
    }
    free(text);
}

int LLVMFuzzerTestOneInput(const uint8_t *input, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *input, size_t size)
{
    if (size < 2)
        return 0;
    size_t piece = input[0] + 1U, wanted = input[1] + 1U;
    const char *data = (const char *)input + 2;
    size -= 2;

    struct outcome whole = parse(TYPE, (struct body){data, size, .piece = SIZE_MAX}, 256);
    struct outcome split = parse(TYPE, (struct body){data, size, piece, .stalls = true}, wanted);
    assert(whole.result == split.result && (whole.result < 0 || whole.all == split.all));
    check_round_trip(data, size, piece);

    char *type = strndup(data, size);
    parse(type, (struct body){data, size, .piece = piece}, wanted);
    free(type);
    return 0;
}
