/* The facts about 32-bit ARM that port.h asks for. The sizes follow the diagram in context.S. */
#ifndef FADEN_ARCH_CPU_H
#define FADEN_ARCH_CPU_H

/* No backtraces: ARM has its own kind of unwind table, and not .eh_frame. */
enum {
    FADEN__FRESH_FRAME = 112
};

static inline struct faden__registers faden__interrupted_at(const ucontext_t *context)
{
    const mcontext_t *saved = &context->uc_mcontext;
    return (struct faden__registers){.pc = saved->arm_pc, .sp = saved->arm_sp};
}

#endif
