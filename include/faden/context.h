/* Symmetric coroutines: the switch that fibers are built on.
 *
 * A suspended coroutine is nothing but its stack pointer. This layer works alone: it needs no
 * scheduler and no C library, only this header and arch/<cpu>/context.S.
 *
 *     static void *stack[256];
 *     faden_sp sp = &stack[256], self;
 *
 *     faden_context_create(&sp, start, param);
 *     faden_context_resume(&self, &sp);
 */
#ifndef FADEN_CONTEXT_H
#define FADEN_CONTEXT_H

#ifdef __cplusplus
extern "C" {
#endif

/* The stack pointer of a suspended coroutine. */
typedef void **faden_sp;

/* Make a suspended coroutine that will call start(param) when it is first resumed.
 *
 * Before the call, point *sp just past the end of the memory that will be the stack. The call
 * aligns that address downwards, as the ABI demands. On return *sp is the coroutine. It starts with
 * the caller's floating-point modes. start must not return: if it does, the program traps.
 *
 * The stack has no guard. Besides the coroutine's own frames it must hold any signal handler that
 * runs on it, and 3 KiB for the dynamic linker unless the program is linked with -z now.
 *
 * Does not switch, and cannot fail.
 */
void faden_context_create(faden_sp *sp, void (*start)(void *), void *param);

/* Suspend the caller into *from and continue the coroutine *to.
 *
 * Preserves every callee-saved register, and the floating-point modes. from and to may be the same
 * pointer, and then the caller continues at once.
 *
 * On x86-64, define FADEN_INLINE_SWITCH before you include this header to have the switch inlined,
 * which is about a tenth faster. Inlined and called switches can be mixed. Do not define it in a
 * file that enables AVX-512 or APX for single functions, since their registers would not be kept.
 *
 * Returns when another coroutine resumes *from.
 */
void faden_context_resume(faden_sp *from, faden_sp *to);

/* Forget a suspended coroutine, so that its stack is free for other use.
 *
 * Sets *sp to NULL. Nothing on the stack is unwound or released.
 *
 * Does not switch, and cannot fail.
 */
void faden_context_destroy(faden_sp *sp);

#if defined FADEN_INLINE_SWITCH && defined __x86_64__

/* clang-format off */
#ifdef __AVX512F__
#define FADEN__AVX512_REGISTERS , "k0", "k1", "k2", "k3", "k4", "k5", "k6", "k7", \
    "xmm16", "xmm17", "xmm18", "xmm19", "xmm20", "xmm21", "xmm22", "xmm23", \
    "xmm24", "xmm25", "xmm26", "xmm27", "xmm28", "xmm29", "xmm30", "xmm31"
#else
#define FADEN__AVX512_REGISTERS
#endif
#ifdef __APX_F__
#define FADEN__APX_REGISTERS , "r16", "r17", "r18", "r19", "r20", "r21", "r22", "r23", \
    "r24", "r25", "r26", "r27", "r28", "r29", "r30", "r31"
#else
#define FADEN__APX_REGISTERS
#endif

/* This builds the frame of arch/x86_64/context.S below the red zone, but leaves the saving of
 * registers to the compiler, which knows which are in use. Asking for the frame's address gives the
 * caller a frame pointer, so that unwinders do not depend on the stack pointer. rbx is saved here
 * too: clang may address locals through it, and then ignores it in the list of clobbers. */
static __inline__ __attribute__((__always_inline__)) void faden__resume(faden_sp *from, faden_sp *to)
{
    void *frame = __builtin_frame_address(0);
    __asm__ __volatile__(
        "lea -192(%%rsp), %%rsp; stmxcsr (%%rsp); fnstcw 4(%%rsp)\n"
        "lea 2f(%%rip), %%rax; mov %%rbp, 48(%%rsp); mov %%rax, 56(%%rsp); movzwl 4(%%rsp), %%ecx\n"
        "mov %%rbx, 40(%%rsp); mov %%rsp, (%0); mov (%1), %%rsp\n"
        "ldmxcsr (%%rsp); cmp 4(%%rsp), %%cx; je 1f; fldcw 4(%%rsp)\n"
        "1: mov 56(%%rsp), %%rcx; mov 40(%%rsp), %%rbx; mov 32(%%rsp), %%r12\n"
        "mov 24(%%rsp), %%r13; mov 16(%%rsp), %%r14; mov 8(%%rsp), %%r15\n"
        "add $64, %%rsp; mov -16(%%rsp), %%rbp; notrack jmp *%%rcx\n"
        "2: lea 128(%%rsp), %%rsp"
        : "+D"(from), "+S"(to), "+d"(frame)
        :
        : "memory", "cc", "rax", "rcx", "r8", "r9", "r10", "r11", "r12", "r13", "r14", "r15",
          "st", "st(1)", "st(2)", "st(3)", "st(4)", "st(5)", "st(6)", "st(7)",
          "xmm0", "xmm1", "xmm2", "xmm3", "xmm4", "xmm5", "xmm6", "xmm7",
          "xmm8", "xmm9", "xmm10", "xmm11", "xmm12", "xmm13", "xmm14", "xmm15"
          FADEN__AVX512_REGISTERS FADEN__APX_REGISTERS);
}
/* clang-format on */

#define faden_context_resume(from, to) faden__resume(from, to)

#endif

#ifdef __cplusplus
}
#endif

#endif
