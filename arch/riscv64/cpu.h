/* The facts about RISC-V that port.h asks for. The sizes follow the diagram in context.S. */
#ifndef FADEN_ARCH_CPU_H
#define FADEN_ARCH_CPU_H

#define FADEN__HAS_BACKTRACES 1
enum {
    FADEN__FRESH_FRAME = 224,
    FADEN__SUSPENDED_FRAME = 208,
    FADEN__SUSPENDED_FP = 192,
    FADEN__SUSPENDED_PC = 200,
    FADEN__DWARF_FP = 8,
    FADEN__DWARF_SP = 2
};

/* The program counter has the place of x0. */
static inline struct faden__registers faden__interrupted_at(const ucontext_t *context)
{
    const unsigned long *x = context->uc_mcontext.__gregs;
    return (struct faden__registers){.pc = x[0], .link = x[1], .sp = x[2], .fp = x[8]};
}

/* pause, by its code, since older assemblers lack the name. Older CPUs ignore it. */
#define FADEN__SPIN_HINT() __asm__ volatile(".4byte 0x0100000f")

#endif
