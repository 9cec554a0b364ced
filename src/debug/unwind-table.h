/* Reading .eh_frame, the table that says how to get from a function's frame to its caller's.
 *
 * The compiler's own unwinder starts only from the calling thread, and trusts the stack. A dump
 * starts from any fiber, whose stack may change as it is read. */
#ifndef FADEN_DEBUG_UNWIND_TABLE_H
#define FADEN_DEBUG_UNWIND_TABLE_H

#include <stdbool.h>
#include <stdint.h>

/* An address, as a sum. The frame's base is the caller's stack pointer before the call. */
struct faden__place {
    enum {
        FADEN__IN_REGISTER, /* not saved: the register still has the caller's value */
        FADEN__FROM_BASE,
        FADEN__FROM_SP,
        FADEN__FROM_FP,
        FADEN__NOWHERE, /* of a return address: this is the outermost frame */
        FADEN__NOT_UNDERSTOOD
    } origin;
    intptr_t offset;
};

struct faden__frame_rule {
    struct faden__place base, saved_fp, return_address;
    bool base_is_stored; /* at that place, rather than being it */
    uintptr_t function;  /* where its code starts; 0 if unknown */
};

/* The rule of a function that keeps a frame pointer. */
extern const struct faden__frame_rule faden__frame_pointer_rule;

/* Find the rule at pc. Code that has no table is taken to keep a frame pointer. Returns false if
 * pc is not in any code. */
bool faden__frame_rule_at(uintptr_t pc, struct faden__frame_rule *rule);

#endif
