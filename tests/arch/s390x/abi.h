/* What the tests must know of the s390x ABI: see ../probe.h. */
#define INTEGER_NAMES "r6", "r7", "r8", "r9", "r10", "r11", "r12", "r13"
#define FLOAT_NAMES "f8", "f9", "f10", "f11", "f12", "f13", "f14", "f15"
typedef double float_register;

static inline void exit_without_libc(long status)
{
    __asm__ volatile("lgr %%r2, %0; svc 1" : : "r"(status));
}
