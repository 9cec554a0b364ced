#include "http/http1/transcript.h"

#include "http/http1/chunked.h"
#include "http/http1/parser.h"

#include <stdio.h>
#include <stdlib.h>

struct source {
    const char *next;
    size_t left;
    size_t max_piece;
    uint32_t seed;
    bool has_responses;
};

uint32_t next_random(uint32_t *seed)
{
    *seed = *seed * 1664525U + 1013904223U;
    return *seed >> 8;
}

static size_t next_piece(struct source *source)
{
    if (source->max_piece == 0)
        return source->left;
    size_t piece = 1 + next_random(&source->seed) % source->max_piece;
    return piece < source->left ? piece : source->left;
}

static void advance(struct source *source, size_t size)
{
    source->next += size;
    source->left -= size;
}

/* Each of these returns NULL, or why the parsing stops. */

static const char *copy_data(struct source *source, int64_t size, FILE *out)
{
    for (; size > 0 && source->left > 0; size--, advance(source, 1))
        (void)fputc(*source->next == '\0' ? '0' : *source->next, out);
    return size > 0 ? "..." : NULL;
}

static const char *copy_chunks(struct source *source, FILE *out)
{
    struct faden__chunked chunked = {.is_lenient = source->has_responses};
    while (chunked.state != FADEN__CHUNK_END) {
        if (source->left == 0)
            return "...";
        advance(source, faden__chunked_parse(&chunked, source->next, next_piece(source)));
        if (chunked.state == FADEN__CHUNK_MALFORMED)
            return "!chunks";
        if (chunked.state == FADEN__CHUNK_DATA && copy_data(source, chunked.size, out))
            return "...";
    }
    return NULL;
}

static void describe(const struct faden__http_head *head, FILE *out)
{
    if (head->is_response)
        (void)fprintf(out, "%d ", head->status);
    else
        (void)fprintf(out, "%s %s ", head->text + head->method, head->text + head->target);
    (void)fprintf(out, "1.%d %s%s%s", !head->is_http_1_0, head->asks_close ? "close " : "",
                  head->asks_keep_alive ? "keep-alive " : "",
                  head->expects_continue ? "continue " : "");
    const char *name;
    const char *value;
    for (size_t cursor = 0; faden__http_next_field(head, &cursor, &name, &value);)
        (void)fprintf(out, "{%s=%s} ", name, value);
}

static const char *copy_message(struct source *source, FILE *out)
{
    char text[TRANSCRIPT_MAX_HEAD];
    struct faden__http_head head = {.text = text,
                                    .capacity = sizeof text,
                                    .max_fields = TRANSCRIPT_MAX_FIELDS,
                                    .is_response = source->has_responses};
    while (!head.complete) {
        if (head.size == head.capacity)
            faden__http_refuse_oversize(&head);
        else if (source->left == 0)
            return "...";
        else
            advance(source, faden__http_parse(&head, source->next, next_piece(source)));
    }
    if (head.refusal != 0) {
        (void)fprintf(out, "!%d", head.refusal);
        return "";
    }

    describe(&head, out);
    (void)fputc('<', out);
    const char *stop =
        head.chunked ? copy_chunks(source, out) : copy_data(source, head.length, out);
    if (!stop)
        (void)fputs(">\n", out);
    return stop;
}

static char *copy_all(struct source source)
{
    char *transcript;
    size_t transcript_size;
    FILE *out = open_memstream(&transcript, &transcript_size);
    if (!out)
        abort();

    const char *stop = NULL;
    while (source.left > 0 && !stop)
        stop = copy_message(&source, out);
    if (fputs(stop ? stop : "", out) < 0 || fclose(out) != 0)
        abort();
    return transcript;
}

char *transcribe(const char *input, size_t size, size_t max_piece, uint32_t seed)
{
    return copy_all((struct source){input, size, max_piece, seed, .has_responses = false});
}

char *transcribe_responses(const char *input, size_t size, size_t max_piece, uint32_t seed)
{
    return copy_all((struct source){input, size, max_piece, seed, .has_responses = true});
}
