/* probe(from, to, registers, resume) for x86_64: see ../probe.h. */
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
