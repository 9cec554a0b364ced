/* The facts about AArch64 that port.h asks for. The sizes follow the diagram in context.S. */
#ifndef FADEN_ARCH_CPU_H
#define FADEN_ARCH_CPU_H

#define FADEN__HAS_BACKTRACES 1
enum {
    FADEN__FRESH_FRAME = 192,
    FADEN__SUSPENDED_FRAME = 176,
    FADEN__SUSPENDED_FP = 160,
    FADEN__SUSPENDED_PC = 168,
    FADEN__DWARF_FP = 29,
    FADEN__DWARF_SP = 31
};

#define FADEN__CODE_ADDRESS_MASK (UINTPTR_MAX >> 16) /* the rest may hold a signature */

static inline struct faden__registers faden__interrupted_at(const ucontext_t *context)
{
    const mcontext_t *saved = &context->uc_mcontext;
    return (struct faden__registers){
        .pc = saved->pc, .sp = saved->sp, .fp = saved->regs[29], .link = saved->regs[30]};
}

#define FADEN__HAS_VALGRIND 1
static inline uintptr_t faden__ask_valgrind(const volatile uintptr_t *message)
{
    register uintptr_t answer __asm__("x3") = 0;
    register const volatile uintptr_t *address __asm__("x4") = message;
    __asm__ volatile("ror x12, x12, 3; ror x12, x12, 13; ror x12, x12, 51; ror x12, x12, 61\n"
                     "orr x10, x10, x10"
                     : "+r"(answer)
                     : "r"(address)
                     : "cc", "memory");
    return answer;
}

#endif
