/* The computing that a request for /work/STEPS asks for. peers/go-http.go has the same loop. */
#ifndef WORK_H
#define WORK_H

#include <stddef.h>
#include <stdint.h>

static inline uint64_t work(size_t steps)
{
    uint64_t state = 1;

    while (steps-- > 0) {
        state ^= state << 13;
        state ^= state >> 7;
        state ^= state << 17;
    }
    return state;
}

#endif
