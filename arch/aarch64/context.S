/* Coroutines for AArch64, AAPCS64. arch/m68k/context.S tells the same story more simply.
 *
 * A suspended coroutine, higher addresses on top:
 *
 *            suspended in resume      fresh from create
 *   sp+184 |                       |  param   \ enter's frame
 *   sp+176 |                       |  start   /
 *   sp+168 | x30, return address   |  enter
 *   sp+160 | x29, frame pointer    |  0, which ends a walk by frame pointers
 *   sp+80  | x19-x28               |
 *   sp+16  | d8-d15                |
 *   sp+0   | fpcr, and padding     |  the creator's
 */
#ifdef __ARM_FEATURE_BTI_DEFAULT
#define LANDING_PAD hint 34 /* bti c */
#else
#define LANDING_PAD
#endif

        .macro  save first, second, offset
        stp     \first, \second, [sp, \offset]
        .cfi_rel_offset \first, \offset
        .cfi_rel_offset \second, \offset + 8
        .endm

        .macro  restore first, second, offset
        ldp     \first, \second, [sp, \offset]
        .cfi_restore \first
        .cfi_restore \second
        .endm

        .text

/* void faden_context_resume(faden_sp *from: x0, faden_sp *to: x1)
 * int faden__context_switch(faden_sp *from: x0, faden_sp *to: x1, int value: w2) */
        .globl  faden_context_resume, faden__context_switch
        .hidden faden__context_switch
        .type   faden_context_resume, %function
        .type   faden__context_switch, %function
        .p2align 4
faden_context_resume:
faden__context_switch:
        .cfi_startproc
        LANDING_PAD
        sub     sp, sp, 176
        .cfi_adjust_cfa_offset 176
        save    x29, x30, 160
        save    x27, x28, 144
        save    x25, x26, 128
        save    x23, x24, 112
        save    x21, x22, 96
        save    x19, x20, 80
        save    d14, d15, 64
        save    d12, d13, 48
        save    d10, d11, 32
        save    d8, d9, 16
        mrs     x3, fpcr
        str     x3, [sp]

        mov     x4, sp
        str     x4, [x0]
        ldr     x4, [x1]
        mov     sp, x4                  /* the switch: both stacks hold the same frame */

        /* Writing fpcr is slow, and the modes hardly ever differ. */
        ldr     x4, [sp]
        cmp     x3, x4
        b.eq    .Lmodes_loaded
        msr     fpcr, x4
.Lmodes_loaded:
        restore d8, d9, 16
        restore d10, d11, 32
        restore d12, d13, 48
        restore d14, d15, 64
        restore x19, x20, 80
        restore x21, x22, 96
        restore x23, x24, 112
        restore x25, x26, 128
        restore x27, x28, 144
        restore x29, x30, 160
        add     sp, sp, 176
        .cfi_adjust_cfa_offset -176
        mov     w0, w2
        ret                             /* not br: a return address has no BTI landing pad */
        .cfi_endproc
        .size   faden_context_resume, . - faden_context_resume
        .size   faden__context_switch, . - faden__context_switch

/* void faden_context_create(faden_sp *sp: x0, void (*start)(void *): x1, void *param: x2) */
        .globl  faden_context_create
        .type   faden_context_create, %function
faden_context_create:
        .cfi_startproc
        LANDING_PAD
        ldr     x3, [x0]
        and     x3, x3, -16
        sub     x3, x3, 192
        stp     x1, x2, [x3, 176]
        adr     x4, .Lenter
        stp     xzr, x4, [x3, 160]
        mrs     x4, fpcr
        str     x4, [x3]
        str     x3, [x0]
        ret
        .cfi_endproc
        .size   faden_context_create, . - faden_context_create

/* The outermost frame of every coroutine. */
        .type   faden__context_enter, %function
faden__context_enter:
        .cfi_startproc
        .cfi_undefined x30              /* backtraces end here */
        nop                             /* unwinders look just before a return address */
.Lenter:
        ldp     x1, x0, [sp], 16
        blr     x1                      /* start(param) */
        .inst   0                       /* udf: start returned */
        .cfi_endproc
        .size   faden__context_enter, . - faden__context_enter

/* void faden_context_destroy(faden_sp *sp: x0) */
        .globl  faden_context_destroy
        .type   faden_context_destroy, %function
faden_context_destroy:
        .cfi_startproc
        LANDING_PAD
        str     xzr, [x0]
        ret
        .cfi_endproc
        .size   faden_context_destroy, . - faden_context_destroy

#ifdef __ARM_FEATURE_BTI_DEFAULT
/* Claim landing pads but no guarded control stack, since resume does not switch one. */
        .section .note.gnu.property, "a"
        .p2align 3
        .long   4, 16, 5                /* sizes of name and data; NT_GNU_PROPERTY_TYPE_0 */
        .asciz  "GNU"
        .long   0xc0000000, 4, 1, 0     /* AARCH64_FEATURE_1_AND; its size; BTI; padding */
#endif

        .section .note.GNU-stack, "", %progbits
