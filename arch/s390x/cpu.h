/* The facts about IBM Z that port.h asks for. The sizes follow the diagram in context.S. */
#ifndef FADEN_ARCH_CPU_H
#define FADEN_ARCH_CPU_H

/* No backtraces: in the unwind tables a frame's base lies 160 bytes above the caller's sp. */
enum {
    FADEN__FRESH_FRAME = 248
};

static inline struct faden__registers faden__interrupted_at(const ucontext_t *context)
{
    const mcontext_t *saved = &context->uc_mcontext;
    return (struct faden__registers){.pc = saved->psw.addr, .sp = saved->gregs[15]};
}

#define FADEN__CACHE_LINE 256

#endif
