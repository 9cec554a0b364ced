/* The few registers that a backtrace needs, and where each CPU keeps them. */
#ifndef FADEN_DEBUG_REGISTERS_H
#define FADEN_DEBUG_REGISTERS_H

#include <stdbool.h>
#include <stdint.h>
#include <ucontext.h>

struct faden__registers {
    uintptr_t pc, sp, fp;
    uintptr_t link; /* the return address, on a CPU that has a register for it; 0 if unknown */
    bool fp_unknown;
    bool after_call; /* pc is a return address, so the instruction that counts lies before it */
};

/* The sizes follow the diagrams in arch/CPU/context.S. On every CPU the frame of a suspended fiber
 * ends with its frame pointer and its return address. */
#if defined __x86_64__

enum {
    FADEN__DWARF_FP = 6,
    FADEN__DWARF_SP = 7,
    FADEN__SUSPENDED_FRAME = 64,
    FADEN__FRESH_FRAME = 80
};
#define FADEN__CODE_ADDRESS_MASK UINTPTR_MAX

static inline struct faden__registers faden__interrupted_at(const ucontext_t *context)
{
    const greg_t *saved = context->uc_mcontext.gregs;
    return (struct faden__registers){.pc = (uintptr_t)saved[REG_RIP],
                                     .sp = (uintptr_t)saved[REG_RSP],
                                     .fp = (uintptr_t)saved[REG_RBP]};
}

#elif defined __aarch64__

enum {
    FADEN__DWARF_FP = 29,
    FADEN__DWARF_SP = 31,
    FADEN__SUSPENDED_FRAME = 176,
    FADEN__FRESH_FRAME = 192
};
#define FADEN__CODE_ADDRESS_MASK (UINTPTR_MAX >> 16) /* the rest may hold a signature */

static inline struct faden__registers faden__interrupted_at(const ucontext_t *context)
{
    const mcontext_t *saved = &context->uc_mcontext;
    return (struct faden__registers){
        .pc = saved->pc, .sp = saved->sp, .fp = saved->regs[29], .link = saved->regs[30]};
}

#elif defined __m68k__

enum {
    FADEN__DWARF_FP = 14,
    FADEN__DWARF_SP = 15,
#ifdef __HAVE_68881__
    FADEN__SUSPENDED_FRAME = 48 + 76,
#else
    FADEN__SUSPENDED_FRAME = 48,
#endif
    FADEN__FRESH_FRAME = FADEN__SUSPENDED_FRAME + 8
};
#define FADEN__CODE_ADDRESS_MASK UINTPTR_MAX

static inline struct faden__registers faden__interrupted_at(const ucontext_t *context)
{
    const greg_t *saved = context->uc_mcontext.gregs;
    return (struct faden__registers){
        .pc = (uintptr_t)saved[R_PC], .sp = (uintptr_t)saved[R_SP], .fp = (uintptr_t)saved[R_A6]};
}

#else
#error "a new port must describe its registers here"
#endif

/* Whether an instruction raised a fault for which the kernel tells no address. */
static inline bool faden__is_protection_fault(const ucontext_t *context)
{
#ifdef __x86_64__
    return context->uc_mcontext.gregs[REG_TRAPNO] == 13;
#else
    (void)context;
    return false;
#endif
}

#endif
