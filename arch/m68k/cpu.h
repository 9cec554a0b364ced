/* The facts about m68k that port.h asks for. The sizes follow the diagram in context.S. */
#ifndef FADEN_ARCH_CPU_H
#define FADEN_ARCH_CPU_H

#define FADEN__HAS_BACKTRACES 1
enum {
#ifdef __HAVE_68881__
    FADEN__SUSPENDED_FRAME = 48 + 76,
#else
    FADEN__SUSPENDED_FRAME = 48,
#endif
    FADEN__FRESH_FRAME = FADEN__SUSPENDED_FRAME + 8,
    FADEN__SUSPENDED_FP = FADEN__SUSPENDED_FRAME - 8,
    FADEN__SUSPENDED_PC = FADEN__SUSPENDED_FRAME - 4,
    FADEN__DWARF_FP = 14,
    FADEN__DWARF_SP = 15
};

static inline struct faden__registers faden__interrupted_at(const ucontext_t *context)
{
    const greg_t *saved = context->uc_mcontext.gregs;
    return (struct faden__registers){
        .pc = (uintptr_t)saved[R_PC], .sp = (uintptr_t)saved[R_SP], .fp = (uintptr_t)saved[R_A6]};
}

#endif
