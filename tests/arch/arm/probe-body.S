/* probe(from, to, registers, resume) for arm: see ../probe.h. */
        .syntax unified
        .arm
        push    {r2, r4-r11, lr}
        vpush   {d8-d15}
        ldm     r2!, {r4-r11}
        vldm    r2, {d8-d15}
        blx     r3
        ldr     r2, [sp, #64]
        stm     r2!, {r4-r11}
        vstm    r2, {d8-d15}
        vpop    {d8-d15}
        pop     {r2, r4-r11, pc}
