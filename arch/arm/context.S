/* Coroutines for 32-bit ARM from ARMv6 on, AAPCS with hard float. The code is ARM, and its callers
 * may be Thumb. arch/m68k/context.S tells the same story more simply.
 *
 * A suspended coroutine, higher addresses on top:
 *
 *            suspended in resume      fresh from create
 *   sp+108 |                       |  start   \ enter's frame
 *   sp+104 |                       |  param   /
 *   sp+100 | lr, return address    |  enter
 *   sp+68  | r4-r11, r4 lowest     |  0 in r7 and r11, the frame pointers of Thumb and ARM
 *   sp+4   | d8-d15                |
 *   sp+0   | fpscr                 |  the creator's
 *
 * Debuggers read the .cfi directives. Exceptions and backtrace() read .fnstart, .save and the like.
 */
        .syntax unified
        .arm
        .cfi_sections .debug_frame
        .text
        .p2align 2

/* void faden_context_resume(faden_sp *from: r0, faden_sp *to: r1)
 * int faden__context_switch(faden_sp *from: r0, faden_sp *to: r1, int value: r2) */
        .globl  faden_context_resume, faden__context_switch
        .hidden faden__context_switch
        .type   faden_context_resume, %function
        .type   faden__context_switch, %function
faden_context_resume:
faden__context_switch:
        .fnstart
        .cfi_startproc
        push    {r4-r11, lr}
        .save   {r4-r11, lr}
        .cfi_adjust_cfa_offset 36
        .set    .Lslot, 0
        .irp    register, r4, r5, r6, r7, r8, r9, r10, r11, lr
        .cfi_rel_offset \register, .Lslot
        .set    .Lslot, .Lslot + 4
        .endr
        vpush   {d8-d15}
        .vsave  {d8-d15}
        .cfi_adjust_cfa_offset 64
        vmrs    r3, fpscr
        push    {r3}
        .pad    #4
        .cfi_adjust_cfa_offset 4

        str     sp, [r0]
        ldr     sp, [r1]                /* the switch: both stacks hold the same frame */

        /* Writing fpscr is slow, and its modes hardly ever differ. Its other bits are flags. */
        pop     {ip}
        .cfi_adjust_cfa_offset -4
        eor     r3, r3, ip
        tst     r3, #0x07c00000         /* half precision, default NaN, flush to zero, rounding */
        tsteq   r3, #0x00009f00         /* the traps */
        vmsrne  fpscr, ip
        vpop    {d8-d15}
        .cfi_adjust_cfa_offset -64
        mov     r0, r2
        pop     {r4-r11, pc}
        .cfi_endproc
        .fnend
        .size   faden_context_resume, . - faden_context_resume
        .size   faden__context_switch, . - faden__context_switch

/* void faden_context_create(faden_sp *sp: r0, void (*start)(void *): r1, void *param: r2) */
        .globl  faden_context_create
        .type   faden_context_create, %function
faden_context_create:
        .cfi_startproc
        ldr     r3, [r0]
        bic     r3, r3, #7
        sub     r3, r3, #112
        str     r1, [r3, #108]
        str     r2, [r3, #104]
        adr     r1, .Lenter
        str     r1, [r3, #100]
        mov     r1, #0
        str     r1, [r3, #96]
        str     r1, [r3, #80]
        vmrs    r1, fpscr
        str     r1, [r3]
        str     r3, [r0]
        bx      lr
        .cfi_endproc
        .size   faden_context_create, . - faden_context_create

/* The outermost frame of every coroutine. */
        .type   faden__context_enter, %function
faden__context_enter:
        .fnstart
        .cantunwind                     /* backtraces end here */
        .cfi_startproc
        .cfi_undefined lr
        nop                             /* unwinders look just before a return address */
.Lenter:
        pop     {r0, r1}
        blx     r1                      /* start(param) */
        udf     #0                      /* start returned */
        .cfi_endproc
        .fnend
        .size   faden__context_enter, . - faden__context_enter

/* void faden_context_destroy(faden_sp *sp: r0) */
        .globl  faden_context_destroy
        .type   faden_context_destroy, %function
faden_context_destroy:
        .cfi_startproc
        mov     r1, #0
        str     r1, [r0]
        bx      lr
        .cfi_endproc
        .size   faden_context_destroy, . - faden_context_destroy

        .section .note.GNU-stack, "", %progbits
