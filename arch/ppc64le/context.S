/* Coroutines for little-endian POWER, ELF V2 ABI. The assembler knows registers by number alone.
 * arch/m68k/context.S tells the same story more simply.
 *
 * A suspended coroutine, higher addresses on top. As the ABI asks, the return address and the
 * condition register lie in the caller's frame.
 *
 *            suspended in resume      fresh from create
 *   sp+552 |                       |  param                     \
 *   sp+544 |                       |  start                      |
 *   sp+528 | return address        |  enter                       > enter's frame
 *   sp+520 | cr, with cr2-cr4      |                             |
 *   sp+512 | the caller's chain    |  0, which ends a walk      /
 *   sp+368 | r14-r31               |
 *   sp+224 | f14-f31               |
 *   sp+32  | v20-v31               |
 *   sp+24  | r2, the TOC pointer   |
 *   sp+16  | fpscr                 |  the creator's
 *   sp+0   | back chain, to sp+512 |
 *
 * A caller in the same module counts on r2 being kept, and the other coroutine may have come from
 * another module.
 */
#define INTEGERS 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31
#define FLOATS 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31
#define VECTORS 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31

/* Numbers in the unwind tables. */
#define F0 32
#define LR 65
#define V0 77

        .abiversion 2
        .text

/* void faden_context_resume(faden_sp *from: r3, faden_sp *to: r4)
 * int faden__context_switch(faden_sp *from: r3, faden_sp *to: r4, int value: r5) */
        .globl  faden_context_resume, faden__context_switch
        .hidden faden__context_switch
        .type   faden_context_resume, @function
        .type   faden__context_switch, @function
        .p2align 4
faden_context_resume:
faden__context_switch:
        .cfi_startproc
        mflr    0
        std     0, 16(1)
        .cfi_offset LR, 16
        mfcr    0
        stw     0, 8(1)
        .irp    field, 70, 71, 72       /* cr2-cr4 */
        .cfi_offset \field, 8
        .endr
        stdu    1, -512(1)
        .cfi_adjust_cfa_offset 512
        mffs    0
        stfd    0, 16(1)
        std     2, 24(1)
        .irp    n, VECTORS
        li      6, 32 + 16 * (\n - 20)
        stvx    \n, 1, 6
        .cfi_rel_offset V0 + \n, 32 + 16 * (\n - 20)
        .endr
        .irp    n, FLOATS
        stfd    \n, 224 + 8 * (\n - 14)(1)
        .cfi_rel_offset F0 + \n, 224 + 8 * (\n - 14)
        .endr
        .irp    n, INTEGERS
        std     \n, 368 + 8 * (\n - 14)(1)
        .cfi_rel_offset \n, 368 + 8 * (\n - 14)
        .endr

        std     1, 0(3)
        ld      1, 0(4)                 /* the switch: both stacks hold the same frame */

        lfd     0, 16(1)
        mtfsf   0x03, 0                 /* the last two fields: the traps and the rounding */
        ld      2, 24(1)
        .irp    n, VECTORS
        li      6, 32 + 16 * (\n - 20)
        lvx     \n, 1, 6
        .cfi_restore V0 + \n
        .endr
        .irp    n, FLOATS
        lfd     \n, 224 + 8 * (\n - 14)(1)
        .cfi_restore F0 + \n
        .endr
        .irp    n, INTEGERS
        ld      \n, 368 + 8 * (\n - 14)(1)
        .cfi_restore \n
        .endr
        addi    1, 1, 512
        .cfi_adjust_cfa_offset -512
        lwz     0, 8(1)
        mtcrf   0x38, 0                 /* cr2-cr4 */
        ld      0, 16(1)
        mtlr    0
        mr      3, 5
        blr
        .cfi_endproc
        .size   faden_context_resume, . - faden_context_resume
        .size   faden__context_switch, . - faden__context_switch

/* void faden_context_create(faden_sp *sp: r3, void (*start)(void *): r4, void *param: r5) */
        .globl  faden_context_create
        .type   faden_context_create, @function
faden_context_create:
        .cfi_startproc
        ld      6, 0(3)
        clrrdi  6, 6, 4
        std     5, -8(6)
        std     4, -16(6)
        li      0, 0
        stdu    0, -48(6)
        mflr    0
        .cfi_register LR, 0
        bcl     20, 31, .Lhere          /* reads the program counter */
.Lhere: mflr    7
        mtlr    0
        .cfi_restore LR
        addi    7, 7, .Lenter - .Lhere
        std     7, 16(6)
        stdu    6, -512(6)
        mffs    0
        stfd    0, 16(6)
        std     6, 0(3)
        blr
        .cfi_endproc
        .size   faden_context_create, . - faden_context_create

/* The outermost frame of every coroutine. */
        .type   faden__context_enter, @function
faden__context_enter:
        .cfi_startproc
        .cfi_undefined LR               /* backtraces end here */
        nop                             /* unwinders look just before a return address */
.Lenter:
        ld      12, 32(1)               /* start finds its own TOC from r12 */
        ld      3, 40(1)
        mtctr   12
        bctrl                           /* start(param) */
        .long   0                       /* no instruction: start returned */
        .cfi_endproc
        .size   faden__context_enter, . - faden__context_enter

/* void faden_context_destroy(faden_sp *sp: r3) */
        .globl  faden_context_destroy
        .type   faden_context_destroy, @function
faden_context_destroy:
        .cfi_startproc
        li      0, 0
        std     0, 0(3)
        blr
        .cfi_endproc
        .size   faden_context_destroy, . - faden_context_destroy

        .section .note.GNU-stack, "", @progbits
