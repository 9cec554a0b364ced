/* probe(from, to, registers, resume) for s390x: see ../probe.h. */
        /* Store each floating-point register at one address and load it from another. */
        .macro  exchange store, store_offset, load, load_offset
        .irp    n, 8, 9, 10, 11, 12, 13, 14, 15
        std     %f\n, \store_offset + 8 * (\n - 8)(\store)
        ld      %f\n, \load_offset + 8 * (\n - 8)(\load)
        .endr
        .endm

        stmg    %r4, %r15, 32(%r15)
        aghi    %r15, -224
        lmg     %r6, %r13, 0(%r4)
        exchange %r15, 160, %r4, 64
        basr    %r14, %r5
        lg      %r4, 224 + 32(%r15)
        stmg    %r6, %r13, 0(%r4)
        exchange %r4, 64, %r15, 160
        lmg     %r6, %r15, 224 + 48(%r15)
        br      %r14
