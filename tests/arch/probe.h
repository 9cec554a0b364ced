/* Lets a test choose, and then see, what the callee-saved registers hold across a switch.
 * The lists come from each ABI, not from the ports. Needs no C library. */
#ifndef TESTS_ARCH_PROBE_H
#define TESTS_ARCH_PROBE_H

#include <faden/context.h>

#if defined __x86_64__
#define INTEGER_NAMES "rbx", "rbp", "r12", "r13", "r14", "r15"
#elif defined __aarch64__
#define INTEGER_NAMES "x19", "x20", "x21", "x22", "x23", "x24", "x25", "x26", "x27", "x28", "x29"
#define FLOAT_NAMES "d8", "d9", "d10", "d11", "d12", "d13", "d14", "d15"
typedef double float_register;
#elif defined __m68k__
#define INTEGER_NAMES "d2", "d3", "d4", "d5", "d6", "d7", "a2", "a3", "a4", "a5", "a6"
#ifdef __HAVE_68881__
#define FLOAT_NAMES "fp2", "fp3", "fp4", "fp5", "fp6", "fp7"
typedef long double float_register;
#endif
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
