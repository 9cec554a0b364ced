/* What the library needs from a port. A port is the folder arch/CPU, with two files:
 *
 *   context.S  the three calls of <faden/context.h>, and faden__context_switch
 *   cpu.h      every other fact about the CPU
 *
 * cpu.h must define
 *
 *   FADEN__FRESH_FRAME      the bytes that faden_context_create puts on a stack
 *   faden__interrupted_at   the registers that a signal handler finds in its context
 *
 * The rest is optional, and this file gives the defaults. */
#ifndef FADEN_ARCH_PORT_H
#define FADEN_ARCH_PORT_H

#include <faden/context.h>

#include <stdbool.h>
#include <stdint.h>
#include <ucontext.h>

/* Like faden_context_resume, but the coroutine *to gets value as the result of its own call to this
 * function. So a call that parks can end in a jump here, and be handed its result by whoever wakes
 * it. A coroutine that has not started ignores the value. */
__attribute__((visibility("hidden"))) int faden__context_switch(faden_sp *from, faden_sp *to,
                                                                int value);

/* The few registers that a backtrace needs. */
struct faden__registers {
    uintptr_t pc, sp, fp;
    uintptr_t link; /* the return address, on a CPU that has a register for it; 0 if unknown */
    bool fp_unknown;
    bool after_call; /* pc is a return address, so the instruction that counts lies before it */
};

#include "cpu.h"

/* For backtraces in the dump, a port describes its frames. Its code must have .eh_frame tables in
 * which a frame's base is the caller's stack pointer. */
#ifndef FADEN__HAS_BACKTRACES
#define FADEN__HAS_BACKTRACES 0
enum {
    FADEN__DWARF_FP,        /* the number of the frame pointer in those tables */
    FADEN__DWARF_SP,        /* the number of the stack pointer */
    FADEN__SUSPENDED_FRAME, /* the bytes between a suspended coroutine's sp and its caller's */
    FADEN__SUSPENDED_FP,    /* how far above that sp the caller's frame pointer lies */
    FADEN__SUSPENDED_PC     /* how far above that sp the return address lies */
};
#endif

/* The bits of a return address that are the address. */
#ifndef FADEN__CODE_ADDRESS_MASK
#define FADEN__CODE_ADDRESS_MASK UINTPTR_MAX
#endif

/* The function that the instruction before a return address calls, or 0 if that is not known. It
 * may read FADEN__CALL_SIZE bytes before the address. */
#ifndef FADEN__CALL_SIZE
#define FADEN__CALL_SIZE 1
static inline uintptr_t faden__callee_before(uintptr_t return_address)
{
    (void)return_address;
    return 0;
}
#endif

/* Whether an instruction raised a fault for which the kernel tells no address. */
#ifndef FADEN__IS_PROTECTION_FAULT
#define FADEN__IS_PROTECTION_FAULT(context) false
#endif

/* Data that different threads write is kept this many bytes apart. */
#ifndef FADEN__CACHE_LINE
#define FADEN__CACHE_LINE 64
#endif

/* Tell the CPU that the thread is waiting in a loop. */
#ifndef FADEN__SPIN_HINT
#define FADEN__SPIN_HINT() ((void)0)
#endif

/* Pass six words to valgrind, and return its answer, or 0 without it. valgrind recognises rotations
 * that add up to nothing, followed by an instruction that does nothing. */
#ifndef FADEN__HAS_VALGRIND
static inline uintptr_t faden__ask_valgrind(const volatile uintptr_t *message)
{
    (void)message;
    return 0;
}
#endif

#endif
