/* Coroutines for the 68000 and its successors. This is the reference port: read it first.
 *
 * Arguments are on the stack, the first at 4(%sp). A call may change d0, d1, a0 and a1 and must
 * keep d2-d7 and a2-a6; with an FPU it must also keep fp2-fp7 and the modes in fpcr.
 */
        .text

/* void faden_context_resume(faden_sp *from, faden_sp *to)
 * int faden__context_switch(faden_sp *from, faden_sp *to, int value)
 *
 * Every suspended coroutine has this frame on its stack, higher addresses on top:
 *
 *   sp+52 | to             |  \
 *   sp+48 | from           |   > pushed by the call
 *   sp+44 | return address |  /
 *   sp+24 | a2-a6          |  5 registers, a2 lowest
 *   sp+0  | d2-d7          |  6 registers, d2 lowest; the saved sp points here
 *
 * With an FPU 76 more bytes lie below: fp2-fp7, then fpcr.
 */
        .globl  faden_context_resume, faden__context_switch
        .hidden faden__context_switch
        .type   faden_context_resume, @function
        .type   faden__context_switch, @function
        .cfi_startproc
faden__context_switch:
        move.l  12(%sp), %d0                    /* nothing below touches the result register */
faden_context_resume:
        move.l  4(%sp), %a0                     /* from */
        move.l  8(%sp), %a1                     /* to */
        movem.l %d2-%d7/%a2-%a6, -(%sp)
        .cfi_adjust_cfa_offset 44
        .set    .Lslot, 0
        .irp    register, %d2, %d3, %d4, %d5, %d6, %d7, %a2, %a3, %a4, %a5, %a6
        .cfi_rel_offset \register, .Lslot
        .set    .Lslot, .Lslot + 4
        .endr
#ifdef __HAVE_68881__
        fmovem.x %fp2-%fp7, -(%sp)
        .cfi_adjust_cfa_offset 72
        fmove.l %fpcr, %d1                      /* qemu 7.2 gets a direct push of fpcr wrong */
        move.l  %d1, -(%sp)
        .cfi_adjust_cfa_offset 4
#endif

        move.l  %sp, (%a0)                      /* the caller is now suspended */
        move.l  (%a1), %sp                      /* and from here on we are the other coroutine */

#ifdef __HAVE_68881__
        fmove.l (%sp)+, %fpcr
        .cfi_adjust_cfa_offset -4
        fmovem.x (%sp)+, %fp2-%fp7
        .cfi_adjust_cfa_offset -72
#endif
        movem.l (%sp)+, %d2-%d7/%a2-%a6
        .cfi_adjust_cfa_offset -44
        .cfi_restore %d2, %d3, %d4, %d5, %d6, %d7, %a2, %a3, %a4, %a5, %a6
        rts
        .cfi_endproc
        .size   faden_context_resume, . - faden_context_resume
        .size   faden__context_switch, . - faden__context_switch

/* void faden_context_create(faden_sp *sp, void (*start)(void *), void *param)
 *
 * Lays out two frames, 14 longs in all, as if start had just called resume:
 *
 *   sp+52 | param          |  \ start's frame: it finds its argument at 4(%sp)
 *   sp+48 | caller         |  / and would return to a trap
 *   sp+44 | start          |  \ resume's frame: its rts enters start
 *   sp+40 | a6 = 0         |   > a6 is the frame pointer, and 0 ends a walk
 *   sp+0  | d2-d7, a2-a5   |  / any values will do
 */
        .globl  faden_context_create
        .type   faden_context_create, @function
faden_context_create:
        .cfi_startproc
        move.l  4(%sp), %a0
        moveq   #-2, %d0
        and.l   (%a0), %d0                      /* a stack must be even */
        move.l  %d0, %a1

        move.l  12(%sp), -(%a1)                 /* param */
        lea     .Lcaller(%pc), %a0
        move.l  %a0, -(%a1)
        move.l  8(%sp), -(%a1)                  /* start */
        clr.l   -(%a1)
        movem.l %d2-%d7/%a2-%a5, -(%a1)
#ifdef __HAVE_68881__
        fmovem.x %fp2-%fp7, -(%a1)
        fmove.l %fpcr, %d1                      /* the creator's modes */
        move.l  %d1, -(%a1)
#endif

        move.l  4(%sp), %a0
        move.l  %a1, (%a0)
        rts
        .cfi_endproc
        .size   faden_context_create, . - faden_context_create

/* What start takes for its caller. */
        .type   faden__context_enter, @function
faden__context_enter:
        .cfi_startproc
        .cfi_undefined %pc                      /* backtraces end here */
        nop                                     /* unwinders look just before a return address */
.Lcaller:
        illegal
        .cfi_endproc
        .size   faden__context_enter, . - faden__context_enter

/* void faden_context_destroy(faden_sp *sp) */
        .globl  faden_context_destroy
        .type   faden_context_destroy, @function
faden_context_destroy:
        .cfi_startproc
        move.l  4(%sp), %a0
        clr.l   (%a0)
        rts
        .cfi_endproc
        .size   faden_context_destroy, . - faden_context_destroy

        .section .note.GNU-stack, "", @progbits
