/* probe(from, to, registers, resume) for riscv64: see ../probe.h. */
#define INTEGERS s0, s1, s2, s3, s4, s5, s6, s7, s8, s9, s10, s11
#define FLOATS fs0, fs1, fs2, fs3, fs4, fs5, fs6, fs7, fs8, fs9, fs10, fs11
        /* Store each register at one address and load it from another. */
        .macro  exchange store, load
        .set    .Lslot, 0
        .irp    register, INTEGERS
        sd      \register, .Lslot(\store)
        ld      \register, .Lslot(\load)
        .set    .Lslot, .Lslot + 8
        .endr
        .irp    register, FLOATS
        fsd     \register, .Lslot(\store)
        fld     \register, .Lslot(\load)
        .set    .Lslot, .Lslot + 8
        .endr
        .endm

        addi    sp, sp, -208
        sd      a2, 192(sp)
        sd      ra, 200(sp)
        exchange sp, a2
        jalr    a3
        ld      a2, 192(sp)
        ld      ra, 200(sp)
        exchange a2, sp
        addi    sp, sp, 208
        ret
