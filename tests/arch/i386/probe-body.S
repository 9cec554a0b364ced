/* probe(from, to, registers, resume) for i386: see ../probe.h. */
#define SAVED %ebx, %ebp, %esi, %edi
        .irp    register, SAVED
        push    \register
        .endr
        push    %eax                    /* keeps the stack aligned */
        pushl   28(%esp)
        pushl   28(%esp)
        mov     40(%esp), %eax
        .irp    register, SAVED
        mov     (%eax), \register
        add     $4, %eax
        .endr
        call    *44(%esp)
        mov     40(%esp), %eax
        .irp    register, SAVED
        mov     \register, (%eax)
        add     $4, %eax
        .endr
        add     $12, %esp
        .irp    register, %edi, %esi, %ebp, %ebx
        pop     \register
        .endr
        ret
