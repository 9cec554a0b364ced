#include "http/http2/memory.h"

#include <stddef.h>
#include <stdlib.h>
#include <string.h>

enum {
    CLASS_WIDTH = 64
};

/* What precedes each allocation. */
struct faden__http2_chunk {
    _Alignas(max_align_t) size_t capacity; /* 0 while it is spare */
    struct faden__http2_chunk *next;       /* among the spares */
};

static void *allocate(size_t size, void *arg)
{
    struct faden__http2_memory *memory = arg;
    if (size > SIZE_MAX / 2 || memory->has_failed)
        return NULL;
    size_t size_class = size / CLASS_WIDTH;
    size_t capacity = (size_class + 1) * CLASS_WIDTH - 1;
    struct faden__http2_chunk *chunk =
        size_class < FADEN__HTTP2_SIZE_CLASSES ? memory->spares[size_class] : NULL;
    if (chunk)
        memory->spares[size_class] = chunk->next;
    else
        chunk = malloc(sizeof *chunk + capacity);
    memory->has_failed = !chunk;
    if (!chunk)
        return NULL;
    chunk->capacity = capacity;
    return chunk + 1;
}

static void release(void *bytes, void *arg)
{
    struct faden__http2_memory *memory = arg;
    if (!bytes)
        return;
    struct faden__http2_chunk *chunk = (struct faden__http2_chunk *)bytes - 1;
    if (chunk->capacity == 0)
        return;
    size_t size_class = memory->has_failed ? 0 : chunk->capacity / CLASS_WIDTH;
    if (size_class >= FADEN__HTTP2_SIZE_CLASSES) {
        free(chunk);
        return;
    }
    *chunk = (struct faden__http2_chunk){.next = memory->spares[size_class]};
    memory->spares[size_class] = chunk;
}

static void *allocate_zeroed(size_t count, size_t size, void *arg)
{
    size_t total;
    void *bytes = __builtin_mul_overflow(count, size, &total) ? NULL : allocate(total, arg);
    return bytes ? memset(bytes, 0, total) : NULL;
}

static void *reallocate(void *old, size_t size, void *arg)
{
    size_t capacity = old ? ((struct faden__http2_chunk *)old - 1)->capacity : 0;
    if (old && size <= capacity)
        return old;
    void *bytes = allocate(size, arg);
    if (bytes && old) {
        memcpy(bytes, old, capacity);
        release(old, arg);
    }
    return bytes;
}

nghttp2_mem faden__http2_allocator(struct faden__http2_memory *memory)
{
    return (nghttp2_mem){memory, allocate, release, allocate_zeroed, reallocate};
}

void faden__http2_free_memory(struct faden__http2_memory *memory)
{
    for (size_t i = 0; i < FADEN__HTTP2_SIZE_CLASSES; i++) {
        while (memory->spares[i]) {
            struct faden__http2_chunk *chunk = memory->spares[i];
            memory->spares[i] = chunk->next;
            free(chunk);
        }
    }
}

void faden__http2_trim_memory(struct faden__http2_memory *memory)
{
    if (!memory->has_failed)
        faden__http2_free_memory(memory);
}
