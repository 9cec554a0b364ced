/* Coroutines for x86-64, System V ABI. arch/m68k/context.S tells the same story more simply.
 *
 * A suspended coroutine, higher addresses on top:
 *
 *           suspended in resume      fresh from create
 *   sp+72 |                       |  param   \ enter's frame
 *   sp+64 |                       |  start   /
 *   sp+56 | return address        |  enter
 *   sp+48 | rbp                   |  0, which ends a walk by frame pointers
 *   sp+40 | rbx                   |
 *   sp+8  | r12-r15, r15 lowest   |
 *   sp+4  | x87 control word      |  the creator's
 *   sp+0  | MXCSR                 |  the creator's
 *
 * The inline switch in <faden/context.h> puts this frame into users' programs, so it cannot change.
 */
#if defined __CET__ && (__CET__ & 1)
#define BRANCH_TRACKING 1
#define LANDING_PAD endbr64
#else
#define LANDING_PAD
#endif

        .macro  save register, offset
        mov     \register, \offset(%rsp)
        .cfi_rel_offset \register, \offset
        .endm

        .macro  restore register, offset
        mov     \offset(%rsp), \register
        .cfi_restore \register
        .endm

        .text

/* void faden_context_resume(faden_sp *from: rdi, faden_sp *to: rsi)
 * int faden__context_switch(faden_sp *from: rdi, faden_sp *to: rsi, int value: edx) */
        .globl  faden_context_resume, faden__context_switch
        .hidden faden__context_switch
        .type   faden_context_resume, @function
        .type   faden__context_switch, @function
        .p2align 6
faden_context_resume:
faden__context_switch:
        .cfi_startproc
        LANDING_PAD
        sub     $56, %rsp
        .cfi_adjust_cfa_offset 56
        stmxcsr (%rsp)                  /* these are slow, so the rest is done in their shadow */
        fnstcw  4(%rsp)
        save    %rbp, 48
        save    %rbx, 40
        save    %r12, 32
        save    %r13, 24
        save    %r14, 16
        save    %r15, 8
        movzwl  4(%rsp), %ecx

        mov     %rsp, (%rdi)
        mov     (%rsi), %rsp            /* the switch: both stacks hold the same frame */

        /* The x87 modes hardly ever differ, and a comparison is cheaper than a load. For MXCSR it
         * is the other way round: reading back what stmxcsr has just stored stalls. */
        ldmxcsr (%rsp)
        cmp     4(%rsp), %cx
        jne     .Lload_x87_modes
        .cfi_remember_state
.Lmodes_loaded:
        mov     56(%rsp), %rcx
        restore %rbp, 48
        restore %rbx, 40
        restore %r12, 32
        restore %r13, 24
        restore %r14, 16
        restore %r15, 8
        mov     %edx, %eax
        add     $64, %rsp
        .cfi_adjust_cfa_offset -64
        .cfi_register %rip, %rcx

        /* A ret would be predicted to go back to the coroutine that we have just left. */
        notrack jmp *%rcx

        .cfi_restore_state
.Lload_x87_modes:
        fldcw   4(%rsp)
        jmp     .Lmodes_loaded
        .cfi_endproc
        .size   faden_context_resume, . - faden_context_resume
        .size   faden__context_switch, . - faden__context_switch

/* void faden_context_create(faden_sp *sp: rdi, void (*start)(void *): rsi, void *param: rdx) */
        .globl  faden_context_create
        .type   faden_context_create, @function
        .p2align 4
faden_context_create:
        .cfi_startproc
        LANDING_PAD
        mov     (%rdi), %rax
        and     $-16, %rax              /* as it must be at the call in enter */
        sub     $80, %rax
        mov     %rdx, 72(%rax)
        mov     %rsi, 64(%rax)
        lea     .Lenter(%rip), %rcx
        mov     %rcx, 56(%rax)
        movq    $0, 48(%rax)
        fnstcw  4(%rax)
        stmxcsr (%rax)
        mov     %rax, (%rdi)
        ret
        .cfi_endproc
        .size   faden_context_create, . - faden_context_create

/* The outermost frame of every coroutine. */
        .type   faden__context_enter, @function
faden__context_enter:
        .cfi_startproc
        .cfi_undefined %rip             /* backtraces end here */
        nop                             /* unwinders look one byte before a return address */
.Lenter:
        pop     %rax
        pop     %rdi
        call    *%rax                   /* start(param) */
        ud2                             /* start returned */
        .cfi_endproc
        .size   faden__context_enter, . - faden__context_enter

/* void faden_context_destroy(faden_sp *sp: rdi) */
        .globl  faden_context_destroy
        .type   faden_context_destroy, @function
faden_context_destroy:
        .cfi_startproc
        LANDING_PAD
        movq    $0, (%rdi)
        ret
        .cfi_endproc
        .size   faden_context_destroy, . - faden_context_destroy

#ifdef BRANCH_TRACKING
/* Claim branch tracking but no shadow stack, since resume does not switch one. The linker then
 * leaves shadow stacks off for the whole program. */
        .section .note.gnu.property, "a"
        .p2align 3
        .long   4, 16, 5                /* sizes of name and data; NT_GNU_PROPERTY_TYPE_0 */
        .asciz  "GNU"
        .long   0xc0000002, 4, 1, 0     /* X86_FEATURE_1_AND; its size; IBT; padding */
#endif

        .section .note.GNU-stack, "", @progbits
