#include "stream/buffer.h"

#include <errno.h>
#include <pthread.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum {
    LARGE_SIZE = 4 * FADEN__BUFFER_SIZE + 4096, /* for a piece of a file, plain or encrypted */
    MOST_LARGE_SPARES = 4
};

struct spare {
    struct spare *next;
};

/* Blocks of the usual size. A thread keeps no more spares than it has lent out. So a busy server
 * has no need of malloc, as each connection that waits for a request vouches for the block of its
 * reply, and an idle one holds nothing. While any block is lent, it also keeps a few large ones.
 * malloc would give those back to the kernel, and each piece of a file would fault them in again.
 */
static __thread struct {
    size_t lent, spare_count;
    struct spare *spares;
    size_t large_count;
    char *large[MOST_LARGE_SPARES];
} cache __attribute__((tls_model("initial-exec")));

static void *take_spare(void)
{
    struct spare *spare = cache.spares;
    cache.spares = spare->next;
    cache.spare_count--;
    return spare;
}

static void keep_spares(size_t most)
{
    while (cache.spare_count > most)
        free(take_spare());
    while (most == 0 && cache.large_count > 0)
        free(cache.large[--cache.large_count]);
}

/* A block that moves to another thread with its stream still counts as lent here, so the spares
 * that it vouches for must go when this thread ends. */
static pthread_key_t thread_end;
static bool has_thread_end;

static void free_spares(void *unused)
{
    (void)unused;
    cache.lent = 0;
    keep_spares(0);
}

__attribute__((constructor)) static void watch_thread_ends(void)
{
    has_thread_end = pthread_key_create(&thread_end, free_spares) == 0;
}

__attribute__((destructor)) static void unwatch_thread_ends(void)
{
    if (has_thread_end)
        pthread_key_delete(thread_end);
}

static char *allocate(size_t capacity)
{
    if (capacity == LARGE_SIZE && cache.large_count > 0)
        return cache.large[--cache.large_count];
    if (capacity != FADEN__BUFFER_SIZE)
        return malloc(capacity);
    if (cache.lent == 0 && has_thread_end && pthread_setspecific(thread_end, &cache))
        return NULL;
    char *bytes = cache.spares ? take_spare() : malloc(capacity);
    cache.lent += bytes != NULL;
    return bytes;
}

void faden__buffer_release(struct faden__buffer *buffer)
{
    if (buffer->capacity == FADEN__BUFFER_SIZE) {
        struct spare *spare = (void *)buffer->bytes;
        spare->next = cache.spares;
        cache.spares = spare;
        cache.spare_count++;
        cache.lent -= cache.lent > 0; /* it may have come from another thread */
        keep_spares(cache.lent);
    } else if (buffer->capacity == LARGE_SIZE && cache.lent > 0 &&
               cache.large_count < MOST_LARGE_SPARES) {
        cache.large[cache.large_count++] = buffer->bytes;
    } else {
        free(buffer->bytes);
    }
    *buffer = (struct faden__buffer){0};
}

/* Move the queue to new memory, with room for at least size more bytes. */
static int relocate(struct faden__buffer *buffer, size_t size)
{
    size_t length = faden__buffer_length(buffer);
    if (size > PTRDIFF_MAX - length || length > PTRDIFF_MAX / 2)
        return -ENOMEM;
    size_t capacity = length + (size > length ? size : length);
    if (capacity < FADEN__BUFFER_SIZE)
        capacity = FADEN__BUFFER_SIZE;
    else if (capacity > 3 * FADEN__BUFFER_SIZE && capacity < LARGE_SIZE)
        capacity = LARGE_SIZE;
    char *bytes = allocate(capacity);
    if (!bytes)
        return -ENOMEM;
    if (buffer->bytes) {
        memcpy(bytes, buffer->bytes + buffer->start, length);
        faden__buffer_release(buffer);
    }
    *buffer = (struct faden__buffer){.bytes = bytes, .end = length, .capacity = capacity};
    return 0;
}

void faden__buffer_shrink(struct faden__buffer *buffer)
{
    size_t length = faden__buffer_length(buffer);
    if (buffer->capacity <= FADEN__BUFFER_SIZE || length >= buffer->capacity / 4)
        return;
    if (length == 0)
        faden__buffer_release(buffer);
    else
        (void)relocate(buffer, 0);
}

int faden__buffer_reserve(struct faden__buffer *buffer, size_t size)
{
    size_t length = faden__buffer_length(buffer);
    if (length == 0)
        buffer->start = buffer->end = 0;
    if (faden__buffer_room(buffer) >= size)
        return 0;
    /* Moving bytes pays only if it frees as many, or a nearly full buffer would move on each read.
     */
    if (length > buffer->capacity / 2 || size > buffer->capacity - length)
        return relocate(buffer, size);
    memmove(buffer->bytes, buffer->bytes + buffer->start, length);
    buffer->start = 0;
    buffer->end = length;
    return 0;
}
