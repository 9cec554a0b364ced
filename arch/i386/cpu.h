/* The facts about i386 that port.h asks for. The sizes follow the diagram in context.S. */
#ifndef FADEN_ARCH_CPU_H
#define FADEN_ARCH_CPU_H

#define FADEN__HAS_BACKTRACES 1
enum {
    FADEN__FRESH_FRAME = 48,
    FADEN__SUSPENDED_FRAME = 28,
    FADEN__SUSPENDED_FP = 20,
    FADEN__SUSPENDED_PC = 24,
    FADEN__DWARF_FP = 5,
    FADEN__DWARF_SP = 4
};

static inline struct faden__registers faden__interrupted_at(const ucontext_t *context)
{
    const greg_t *saved = context->uc_mcontext.gregs;
    return (struct faden__registers){.pc = (uintptr_t)saved[REG_EIP],
                                     .sp = (uintptr_t)saved[REG_ESP],
                                     .fp = (uintptr_t)saved[REG_EBP]};
}

#define FADEN__IS_PROTECTION_FAULT(context) ((context)->uc_mcontext.gregs[REG_TRAPNO] == 13)

#define FADEN__SPIN_HINT() __builtin_ia32_pause()

#endif
