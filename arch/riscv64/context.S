/* Coroutines for 64-bit RISC-V, LP64D ABI. arch/m68k/context.S tells the same story more simply.
 *
 * A suspended coroutine, higher addresses on top:
 *
 *            suspended in resume      fresh from create
 *   sp+216 |                       |  param   \ enter's frame
 *   sp+208 |                       |  start   /
 *   sp+200 | ra, return address    |  enter
 *   sp+192 | s0, frame pointer     |  0, which ends a walk by frame pointers
 *   sp+104 | s1-s11                |
 *   sp+8   | fs0-fs11              |
 *   sp+0   | frm, rounding mode    |  the creator's
 */
#ifndef __riscv_float_abi_double
#error "this port needs the LP64D ABI"
#endif

#define FLOATS fs0, fs1, fs2, fs3, fs4, fs5, fs6, fs7, fs8, fs9, fs10, fs11
#define INTEGERS s1, s2, s3, s4, s5, s6, s7, s8, s9, s10, s11, s0, ra

        .text

/* void faden_context_resume(faden_sp *from: a0, faden_sp *to: a1)
 * int faden__context_switch(faden_sp *from: a0, faden_sp *to: a1, int value: a2) */
        .globl  faden_context_resume, faden__context_switch
        .hidden faden__context_switch
        .type   faden_context_resume, @function
        .type   faden__context_switch, @function
        .p2align 2
faden_context_resume:
faden__context_switch:
        .cfi_startproc
        addi    sp, sp, -208
        .cfi_adjust_cfa_offset 208
        frrm    t0
        sd      t0, 0(sp)
        .set    .Lslot, 8
        .irp    register, FLOATS
        fsd     \register, .Lslot(sp)
        .cfi_rel_offset \register, .Lslot
        .set    .Lslot, .Lslot + 8
        .endr
        .irp    register, INTEGERS
        sd      \register, .Lslot(sp)
        .cfi_rel_offset \register, .Lslot
        .set    .Lslot, .Lslot + 8
        .endr

        sd      sp, 0(a0)
        ld      sp, 0(a1)               /* the switch: both stacks hold the same frame */

        /* Writing frm is slow, and the modes hardly ever differ. */
        ld      t1, 0(sp)
        beq     t0, t1, .Lmodes_loaded
        fsrm    t1
.Lmodes_loaded:
        .set    .Lslot, 8
        .irp    register, FLOATS
        fld     \register, .Lslot(sp)
        .cfi_restore \register
        .set    .Lslot, .Lslot + 8
        .endr
        .irp    register, INTEGERS
        ld      \register, .Lslot(sp)
        .cfi_restore \register
        .set    .Lslot, .Lslot + 8
        .endr
        addi    sp, sp, 208
        .cfi_adjust_cfa_offset -208
        mv      a0, a2
        ret
        .cfi_endproc
        .size   faden_context_resume, . - faden_context_resume
        .size   faden__context_switch, . - faden__context_switch

/* void faden_context_create(faden_sp *sp: a0, void (*start)(void *): a1, void *param: a2) */
        .globl  faden_context_create
        .type   faden_context_create, @function
faden_context_create:
        .cfi_startproc
        ld      t0, 0(a0)
        andi    t0, t0, -16
        addi    t0, t0, -224
        sd      a2, 216(t0)
        sd      a1, 208(t0)
        lla     t1, .Lenter
        sd      t1, 200(t0)
        sd      zero, 192(t0)
        frrm    t1
        sd      t1, 0(t0)
        sd      t0, 0(a0)
        ret
        .cfi_endproc
        .size   faden_context_create, . - faden_context_create

/* The outermost frame of every coroutine. */
        .type   faden__context_enter, @function
faden__context_enter:
        .cfi_startproc
        .cfi_undefined ra               /* backtraces end here */
        nop                             /* unwinders look just before a return address */
.Lenter:
        ld      t1, 0(sp)
        ld      a0, 8(sp)
        addi    sp, sp, 16
        jalr    t1                      /* start(param) */
        unimp                           /* start returned */
        .cfi_endproc
        .size   faden__context_enter, . - faden__context_enter

/* void faden_context_destroy(faden_sp *sp: a0) */
        .globl  faden_context_destroy
        .type   faden_context_destroy, @function
faden_context_destroy:
        .cfi_startproc
        sd      zero, 0(a0)
        ret
        .cfi_endproc
        .size   faden_context_destroy, . - faden_context_destroy

        .section .note.GNU-stack, "", @progbits
