/* probe(from, to, registers, resume) for m68k: see ../probe.h. */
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
