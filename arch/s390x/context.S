/* Coroutines for IBM Z, s390x ELF ABI. arch/m68k/context.S tells the same story more simply.
 *
 * A suspended coroutine, higher addresses on top. Every caller leaves 160 bytes at the bottom of
 * its frame, in which the function that it calls saves registers.
 *
 *            suspended in resume      fresh from create
 *   sp+240 |                       |  param                     \
 *   sp+232 |                       |  start                      |
 *   sp+184 | r14, return address   |  enter                       > enter's frame
 *   sp+120 | r6-r13, r6 lowest     |                             |
 *   sp+72  | the caller's chain    |  0, which ends a walk      /
 *   sp+8   | f8-f15                |
 *   sp+0   | fpc, and padding      |  the creator's
 */
#define FLOATS %f8, %f9, %f10, %f11, %f12, %f13, %f14, %f15

        .text

/* void faden_context_resume(faden_sp *from: r2, faden_sp *to: r3)
 * int faden__context_switch(faden_sp *from: r2, faden_sp *to: r3, int value: r4) */
        .globl  faden_context_resume, faden__context_switch
        .hidden faden__context_switch
        .type   faden_context_resume, @function
        .type   faden__context_switch, @function
        .p2align 4
faden_context_resume:
faden__context_switch:
        .cfi_startproc
        stmg    %r6, %r14, 48(%r15)
        .irp    n, 6, 7, 8, 9, 10, 11, 12, 13, 14
        .cfi_rel_offset \n, 8 * \n
        .endr
        aghi    %r15, -72
        .cfi_adjust_cfa_offset 72
        stfpc   0(%r15)
        .set    .Lslot, 8
        .irp    register, FLOATS
        std     \register, .Lslot(%r15)
        .cfi_rel_offset \register, .Lslot
        .set    .Lslot, .Lslot + 8
        .endr

        stg     %r15, 0(%r2)
        lg      %r15, 0(%r3)            /* the switch: both stacks hold the same frame */

        lfpc    0(%r15)
        .set    .Lslot, 8
        .irp    register, FLOATS
        ld      \register, .Lslot(%r15)
        .cfi_restore \register
        .set    .Lslot, .Lslot + 8
        .endr
        aghi    %r15, 72
        .cfi_adjust_cfa_offset -72
        lmg     %r6, %r14, 48(%r15)
        lgr     %r2, %r4
        br      %r14
        .cfi_endproc
        .size   faden_context_resume, . - faden_context_resume
        .size   faden__context_switch, . - faden__context_switch

/* void faden_context_create(faden_sp *sp: r2, void (*start)(void *): r3, void *param: r4) */
        .globl  faden_context_create
        .type   faden_context_create, @function
        .p2align 3
faden_context_create:
        .cfi_startproc
        lg      %r1, 0(%r2)
        nill    %r1, 0xfff8
        aghi    %r1, -248
        stmg    %r3, %r4, 232(%r1)
        larl    %r0, .Lenter
        stg     %r0, 184(%r1)
        xc      72(8, %r1), 72(%r1)
        stfpc   0(%r1)
        stg     %r1, 0(%r2)
        br      %r14
        .cfi_endproc
        .size   faden_context_create, . - faden_context_create

/* The outermost frame of every coroutine. */
        .type   faden__context_enter, @function
faden__context_enter:
        .cfi_startproc
        .cfi_undefined %r14             /* backtraces end here */
        nopr    %r0                     /* unwinders look just before a return address */
.Lenter:
        lmg     %r1, %r2, 160(%r15)
        basr    %r14, %r1               /* start(param) */
        .word   0                       /* no instruction: start returned */
        .cfi_endproc
        .size   faden__context_enter, . - faden__context_enter

/* void faden_context_destroy(faden_sp *sp: r2) */
        .globl  faden_context_destroy
        .type   faden_context_destroy, @function
        .p2align 3
faden_context_destroy:
        .cfi_startproc
        xc      0(8, %r2), 0(%r2)
        br      %r14
        .cfi_endproc
        .size   faden_context_destroy, . - faden_context_destroy

        .section .note.GNU-stack, "", @progbits
