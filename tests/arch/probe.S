/* probe(from, to, registers, resume) with the body from the folder of one CPU: see probe.h. */
        .text
        .globl  probe
        .type   probe, %function
        .balign 4
probe:
#include "probe-body.S"
        .size   probe, . - probe

        .section .note.GNU-stack, "", %progbits
