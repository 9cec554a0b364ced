/* The facts about POWER that port.h asks for. The sizes follow the diagram in context.S. */
#ifndef FADEN_ARCH_CPU_H
#define FADEN_ARCH_CPU_H

#define FADEN__HAS_BACKTRACES 1
enum {
    FADEN__FRESH_FRAME = 560,
    FADEN__SUSPENDED_FRAME = 512,
    FADEN__SUSPENDED_FP = 504,
    FADEN__SUSPENDED_PC = 528,
    FADEN__DWARF_FP = 31,
    FADEN__DWARF_SP = 1
};

/* After r0-r31 come the program counter and, four places on, the link register. */
static inline struct faden__registers faden__interrupted_at(const ucontext_t *context)
{
    const unsigned long *r = context->uc_mcontext.gp_regs;
    return (struct faden__registers){.pc = r[32], .sp = r[1], .fp = r[31], .link = r[36]};
}

#define FADEN__CACHE_LINE 128

#endif
