/* probe(from, to, registers, resume) for ppc64le: see ../probe.h. */
#define SAVED 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31
        .abiversion 2
        .machine power8

        /* Store each register at one address and load it from another, in the order of abi.h. A
         * field of cr takes four bits of its word, and leaves the others alone. */
        .macro  exchange store, load
        .irp    n, SAVED
        std     \n, 8 * (\n - 14)(\store)
        ld      \n, 8 * (\n - 14)(\load)
        stfd    \n, 368 + 8 * (\n - 14)(\store)
        lfd     \n, 368 + 8 * (\n - 14)(\load)
        .endr
        .irp    n, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31
        li      8, 144 + 16 * (\n - 20)
        stxvd2x 32 + \n, \store, 8
        lxvd2x  32 + \n, \load, 8
        .endr
        mfcr    9
        .irp    n, 2, 3, 4
        ld      8, 336 + 8 * (\n - 2)(\store)
        rlwimi  8, 9, 0, 4 * \n, 4 * \n + 3
        std     8, 336 + 8 * (\n - 2)(\store)
        ld      8, 336 + 8 * (\n - 2)(\load)
        mtcrf   0x80 >> \n, 8
        .endr
        std     2, 360(\store)
        ld      2, 360(\load)
        .endm

        mflr    0
        std     0, 16(1)
        stdu    1, -560(1)
        std     5, 32(1)
        addi    7, 1, 48
        exchange 7, 5
        mr      12, 6
        mtctr   6
        bctrl
        ld      5, 32(1)
        addi    7, 1, 48
        exchange 5, 7
        addi    1, 1, 560
        ld      0, 16(1)
        mtlr    0
        blr
