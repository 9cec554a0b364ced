/* Random numbers that a seed can repeat. They are not fit for secrets. */
#ifndef FADEN_BASE_RANDOM_H
#define FADEN_BASE_RANDOM_H

#include <stddef.h>
#include <stdint.h>

/* A number below bound, which must fit in 32 bits. Any value of *state is a valid seed. */
static inline size_t faden__random(uint64_t *state, size_t bound)
{
    uint64_t bits = *state += 0x9e3779b97f4a7c15U;
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9U;
    bits = (bits ^ bits >> 27) * 0x94d049bb133111ebU;
    return (size_t)((bits >> 32) * (uint32_t)bound >> 32);
}

#endif
