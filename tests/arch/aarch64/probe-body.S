/* probe(from, to, registers, resume) for aarch64: see ../probe.h. */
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
