#include "http/bytes.h"

#include <stdlib.h>

enum {
    FIRST_CAPACITY = 256
};

bool faden__bytes_grow(struct faden__bytes *buffer, size_t more)
{
    if (more >= SIZE_MAX / 2 - buffer->size)
        return false;
    size_t capacity = buffer->capacity > 0 ? buffer->capacity : FIRST_CAPACITY;
    while (capacity <= buffer->size + more)
        capacity *= 2;
    char *data = realloc(buffer->data, capacity);
    if (!data)
        return false;
    buffer->data = data;
    buffer->capacity = capacity;
    return true;
}
