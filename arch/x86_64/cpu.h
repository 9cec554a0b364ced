/* The facts about x86-64 that port.h asks for. The sizes follow the diagram in context.S. */
#ifndef FADEN_ARCH_CPU_H
#define FADEN_ARCH_CPU_H

#define FADEN__HAS_BACKTRACES 1
enum {
    FADEN__FRESH_FRAME = 80,
    FADEN__SUSPENDED_FRAME = 64,
    FADEN__SUSPENDED_FP = 48,
    FADEN__SUSPENDED_PC = 56,
    FADEN__DWARF_FP = 6,
    FADEN__DWARF_SP = 7
};

static inline struct faden__registers faden__interrupted_at(const ucontext_t *context)
{
    const greg_t *saved = context->uc_mcontext.gregs;
    return (struct faden__registers){.pc = (uintptr_t)saved[REG_RIP],
                                     .sp = (uintptr_t)saved[REG_RSP],
                                     .fp = (uintptr_t)saved[REG_RBP]};
}

#define FADEN__IS_PROTECTION_FAULT(context) ((context)->uc_mcontext.gregs[REG_TRAPNO] == 13)

#define FADEN__SPIN_HINT() __builtin_ia32_pause()

/* A direct call is the byte 0xe8 and the distance to its target. */
#define FADEN__CALL_SIZE 5
static inline uintptr_t faden__callee_before(uintptr_t return_address)
{
    const unsigned char *call = (const unsigned char *)return_address - FADEN__CALL_SIZE;
    int32_t distance;
    __builtin_memcpy(&distance, call + 1, sizeof distance);
    return call[0] == 0xe8 ? return_address + (uintptr_t)distance : 0;
}

#define FADEN__HAS_VALGRIND 1
static inline uintptr_t faden__ask_valgrind(const volatile uintptr_t *message)
{
    uintptr_t answer = 0;
    __asm__ volatile("rol $3, %%rdi; rol $13, %%rdi; rol $61, %%rdi; rol $51, %%rdi\n"
                     "xchg %%rbx, %%rbx"
                     : "+d"(answer)
                     : "a"(message)
                     : "cc", "memory");
    return answer;
}

#endif
