/* What the tests must know of the m68k ABI: see ../probe.h. */
#define INTEGER_NAMES "d2", "d3", "d4", "d5", "d6", "d7", "a2", "a3", "a4", "a5", "a6"
#ifdef __HAVE_68881__
#define FLOAT_NAMES "fp2", "fp3", "fp4", "fp5", "fp6", "fp7"
typedef long double float_register;
#endif

#define FRAME_LINK 0
#define FRAME_RETURN 1

static inline void exit_without_libc(long status)
{
    __asm__ volatile("move.l %0, %%d1; moveq #1, %%d0; trap #0" : : "d"(status));
}
