/* probe(from, to, registers, resume) for each port: see probe.h. */
        .text
        .globl  probe
        .type   probe, %function
        .balign 4
probe:

#if defined __x86_64__

#define SAVED %rbx, %rbp, %r12, %r13, %r14, %r15
        .irp    register, SAVED, %rdx
        push    \register
        .endr
        .irp    register, SAVED
        mov     (%rdx), \register
        add     $8, %rdx
        .endr
        call    *%rcx
        pop     %rdx
        .irp    register, SAVED
        mov     \register, (%rdx)
        add     $8, %rdx
        .endr
        .irp    register, %r15, %r14, %r13, %r12, %rbp, %rbx
        pop     \register
        .endr
        ret

#elif defined __aarch64__

#define SAVED x19, x20, x21, x22, x23, x24, x25, x26, x27, x28, x29, \
        d8, d9, d10, d11, d12, d13, d14, d15
        sub     sp, sp, 176
        stp     x2, x30, [sp]
        add     x9, sp, 16
        .irp    register, SAVED
        str     \register, [x9], 8
        ldr     \register, [x2], 8
        .endr
        blr     x3
        ldp     x2, x30, [sp]
        add     x9, sp, 16
        .irp    register, SAVED
        str     \register, [x2], 8
        ldr     \register, [x9], 8
        .endr
        add     sp, sp, 176
        ret

#elif defined __m68k__

        lea     4(%sp), %a1
        movem.l %d2-%d7/%a2-%a6, -(%sp)
#ifdef __HAVE_68881__
        fmovem.x %fp2-%fp7, -(%sp)
#endif
        move.l  8(%a1), %a0
        move.l  %a0, -(%sp)
        move.l  4(%a1), -(%sp)
        move.l  (%a1), -(%sp)
        movem.l (%a0)+, %d2-%d7/%a2-%a6
#ifdef __HAVE_68881__
        fmovem.x (%a0), %fp2-%fp7
#endif
        move.l  12(%a1), %a1
        jsr     (%a1)
        addq.l  #8, %sp
        move.l  (%sp)+, %a0
        movem.l %d2-%d7/%a2-%a6, (%a0)
#ifdef __HAVE_68881__
        fmovem.x %fp2-%fp7, 44(%a0)
        fmovem.x (%sp)+, %fp2-%fp7
#endif
        movem.l (%sp)+, %d2-%d7/%a2-%a6
        rts

#endif
        .size   probe, . - probe

        .section .note.GNU-stack, "", %progbits
