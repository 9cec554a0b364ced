/* The reserved tail of a struct that users fill in. Later releases put their new fields there, so a
 * tail that is not zero asks for something that this one cannot do, and must not be ignored. */
#ifndef FADEN_BASE_RESERVED_H
#define FADEN_BASE_RESERVED_H

#include <faden/base.h>

static inline bool faden__any_set(const faden__word *words, size_t size)
{
    uint64_t bits = 0;
    for (size_t i = 0; i < size / sizeof *words; i++)
        bits |= words[i];
    return bits != 0;
}

#define FADEN__HAS_UNKNOWN_FIELDS(options) \
    faden__any_set((options)->faden__reserved, sizeof(options)->faden__reserved)

#endif
