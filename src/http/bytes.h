/* Bytes that grow on the heap. A connection keeps its buffers from request to request, so only the
 * first request, or a larger one, allocates. */
#ifndef FADEN_HTTP_BYTES_H
#define FADEN_HTTP_BYTES_H

#include "http/syntax.h"

#include <stdlib.h>

/* Ready when zeroed. Free data when done. */
struct faden__bytes {
    char *data;
    size_t size;
    size_t capacity;
};

/* Room for any 64-bit number in digits. */
#define FADEN__MAX_DIGITS 20

bool faden__bytes_grow(struct faden__bytes *buffer, size_t more);

/* Get room for more bytes after size. NULL if there is no memory. */
static inline char *faden__bytes_room(struct faden__bytes *buffer, size_t more)
{
    if (more >= buffer->capacity - buffer->size && !faden__bytes_grow(buffer, more))
        return NULL;
    return buffer->data + buffer->size;
}

/* Free bytes that are no longer needed, unless they are few. Filling a larger buffer costs more
 * than allocating it again. */
static inline void faden__bytes_trim(struct faden__bytes *buffer)
{
    if (buffer->capacity <= 8192)
        return;
    free(buffer->data);
    *buffer = (struct faden__bytes){0};
}

/* Take in the room up to end. */
static inline void faden__bytes_fill(struct faden__bytes *buffer, const char *end)
{
    buffer->size = (size_t)(end - buffer->data);
}

static inline struct faden__text faden__bytes_text(const struct faden__bytes *buffer)
{
    return (struct faden__text){buffer->data ? buffer->data : "", buffer->size};
}

/* These write to room that the caller has made, and return where they stopped. */

static inline char *faden__put(char *out, struct faden__text text)
{
    return (char *)memcpy(out, text.data, text.size) + text.size;
}

static inline char *faden__put_number(char *out, uint64_t number, unsigned base)
{
    char *end = out + 1;
    for (uint64_t rest = number / base; rest > 0; rest /= base)
        end++;
    for (char *digit = end; digit > out; number /= base)
        *--digit = "0123456789abcdef"[number % base];
    return end;
}

#endif
