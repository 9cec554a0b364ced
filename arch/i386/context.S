/* Coroutines for 32-bit x86 with SSE (Pentium III and later), System V ABI. Arguments are on the
 * stack, as in arch/m68k/context.S, which tells the same story more simply.
 *
 * A suspended coroutine, higher addresses on top:
 *
 *           suspended in resume      fresh from create
 *   sp+36 | value                 |  12 bytes of padding
 *   sp+32 | to                    |  param   \ enter's frame; param is at a multiple of 16
 *   sp+28 | from                  |  start   /
 *   sp+24 | return address        |  enter
 *   sp+20 | ebp                   |  0, which ends a walk by frame pointers
 *   sp+8  | edi, esi, ebx         |
 *   sp+4  | x87 control word      |  the creator's
 *   sp+0  | MXCSR                 |  the creator's
 */
        .macro  save register, offset
        mov     \register, \offset(%esp)
        .cfi_rel_offset \register, \offset
        .endm

        .macro  restore register, offset
        mov     \offset(%esp), \register
        .cfi_restore \register
        .endm

        .text

/* void faden_context_resume(faden_sp *from, faden_sp *to)
 * int faden__context_switch(faden_sp *from, faden_sp *to, int value) */
        .globl  faden_context_resume, faden__context_switch
        .hidden faden__context_switch
        .type   faden_context_resume, @function
        .type   faden__context_switch, @function
        .p2align 4
        .cfi_startproc
faden__context_switch:
        mov     12(%esp), %eax          /* nothing below touches the result register */
faden_context_resume:
        mov     4(%esp), %ecx           /* from */
        mov     8(%esp), %edx           /* to */
        sub     $24, %esp
        .cfi_adjust_cfa_offset 24
        stmxcsr (%esp)
        fnstcw  4(%esp)
        save    %ebp, 20
        save    %ebx, 16
        save    %esi, 12
        save    %edi, 8

        mov     %esp, (%ecx)
        mov     (%edx), %esp            /* the switch: both stacks hold the same frame */

        ldmxcsr (%esp)
        fldcw   4(%esp)
        mov     24(%esp), %ecx
        restore %ebp, 20
        restore %ebx, 16
        restore %esi, 12
        restore %edi, 8
        add     $28, %esp
        .cfi_adjust_cfa_offset -28
        .cfi_register %eip, %ecx

        /* A ret would be predicted to go back to the coroutine that we have just left. */
        jmp     *%ecx
        .cfi_endproc
        .size   faden_context_resume, . - faden_context_resume
        .size   faden__context_switch, . - faden__context_switch

/* void faden_context_create(faden_sp *sp, void (*start)(void *), void *param) */
        .globl  faden_context_create
        .type   faden_context_create, @function
faden_context_create:
        .cfi_startproc
        mov     4(%esp), %edx
        mov     (%edx), %eax
        and     $-16, %eax
        sub     $48, %eax
        mov     12(%esp), %ecx
        mov     %ecx, 32(%eax)
        mov     8(%esp), %ecx
        mov     %ecx, 28(%eax)
        call    .Lhere                  /* the only way to read the program counter */
        .cfi_adjust_cfa_offset 4
.Lhere: pop     %ecx
        .cfi_adjust_cfa_offset -4
        add     $.Lenter - .Lhere, %ecx
        mov     %ecx, 24(%eax)
        movl    $0, 20(%eax)
        fnstcw  4(%eax)
        stmxcsr (%eax)
        mov     %eax, (%edx)
        ret
        .cfi_endproc
        .size   faden_context_create, . - faden_context_create

/* The outermost frame of every coroutine. */
        .type   faden__context_enter, @function
faden__context_enter:
        .cfi_startproc
        .cfi_undefined %eip             /* backtraces end here */
        nop                             /* unwinders look one byte before a return address */
.Lenter:
        pop     %eax
        call    *%eax                   /* start(param) */
        ud2                             /* start returned */
        .cfi_endproc
        .size   faden__context_enter, . - faden__context_enter

/* void faden_context_destroy(faden_sp *sp) */
        .globl  faden_context_destroy
        .type   faden_context_destroy, @function
faden_context_destroy:
        .cfi_startproc
        mov     4(%esp), %eax
        movl    $0, (%eax)
        ret
        .cfi_endproc
        .size   faden_context_destroy, . - faden_context_destroy

        .section .note.GNU-stack, "", @progbits
