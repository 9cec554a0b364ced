/* Lets a test choose, and then see, what the callee-saved registers hold across a switch.
 * The lists come from each ABI, not from the ports. Needs no C library. */
#ifndef TESTS_ARCH_PROBE_H
#define TESTS_ARCH_PROBE_H

#include <faden/context.h>

/* In the folder of one CPU. It defines:
 *   INTEGER_NAMES, FLOAT_NAMES  the callee-saved registers, in the order in which probe loads them
 *   FRAME_LINK, FRAME_RETURN    if frames form a chain: the words of a frame that hold the next
 *                               frame's address and the return address
 *   exit_without_libc           the system call that ends the program */
#include "abi.h"

#ifndef KEPT_ONLY_BY_RESUME
#define KEPT_ONLY_BY_RESUME 0 /* how many of the last INTEGER_NAMES other functions may change */
#endif
#ifndef UNWINDER_RESULT
#define UNWINDER_RESULT _URC_END_OF_STACK
#define UNWINDER_SHOWS_ENTRY 1
#endif

#define COUNT_NAMES(...) (sizeof((const char *[]){__VA_ARGS__}) / sizeof(const char *))

struct registers {
    unsigned long integer[COUNT_NAMES(INTEGER_NAMES)];
#ifdef FLOAT_NAMES
    float_register floating[COUNT_NAMES(FLOAT_NAMES)];
#endif
};

/* Load the registers from *registers, call resume(from, to), and store them back. The caller's own
 * registers are kept even if resume loses some. */
void probe(faden_sp *from, faden_sp *to, struct registers *registers,
           void (*resume)(faden_sp *, faden_sp *));

#endif
