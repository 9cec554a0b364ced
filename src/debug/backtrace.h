/* Walking a stack that belongs to someone else, and that may hold anything. */
#ifndef FADEN_DEBUG_BACKTRACE_H
#define FADEN_DEBUG_BACKTRACE_H

#include "debug/unwind-table.h"
#include "port.h"

#include <stddef.h>

enum {
    FADEN__MAX_FRAMES = 64,
    FADEN__CACHED_RULES = 509
};

/* The only memory that a walk reads: the addresses from low to high, whose bytes are at image. */
struct faden__stack_view {
    uintptr_t low, high;
    const char *image;
};

struct faden__backtrace {
    size_t count;
    size_t certain; /* later frames were found by a search of the stack */
    enum {
        FADEN__TRACE_LOST,
        FADEN__TRACE_WHOLE,
        FADEN__TRACE_TOO_DEEP
    } end;
    uintptr_t pcs[FADEN__MAX_FRAMES]; /* innermost first; each lies inside an instruction or call */
};

/* The fibers of a server are parked in few places. Ready when zeroed. */
struct faden__rule_cache {
    uintptr_t pcs[FADEN__CACHED_RULES];
    struct faden__frame_rule rules[FADEN__CACHED_RULES];
};

/* The registers with which the fiber that is suspended at stack->low will go on. */
struct faden__registers faden__suspended_at(const struct faden__stack_view *stack);

void faden__backtrace(struct faden__backtrace *trace, struct faden__registers registers,
                      const struct faden__stack_view *stack, struct faden__rule_cache *cache);

#endif
