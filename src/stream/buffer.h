/* A queue of bytes that has memory only while it is in use. It is empty when zeroed. */
#ifndef FADEN_STREAM_BUFFER_H
#define FADEN_STREAM_BUFFER_H

#include <stdbool.h>
#include <stddef.h>

enum {
    FADEN__BUFFER_SIZE = 16384 /* the usual capacity, and that of a TLS record */
};

/* The queued bytes lie from start up to end. */
struct faden__buffer {
    char *bytes;
    size_t start, end, capacity;
};

static inline size_t faden__buffer_length(const struct faden__buffer *buffer)
{
    return buffer->end - buffer->start;
}

static inline size_t faden__buffer_room(const struct faden__buffer *buffer)
{
    return buffer->capacity - buffer->end;
}

/* Make room for at least size more bytes, which may move those queued. Returns 0 or -ENOMEM. */
int faden__buffer_reserve(struct faden__buffer *buffer, size_t size);

/* If the queue has grown and is now mostly empty, move it to less memory, where some is to be had.
 */
void faden__buffer_shrink(struct faden__buffer *buffer);

/* Give up the memory, with any bytes in it. */
void faden__buffer_release(struct faden__buffer *buffer);

#endif
