/* What the tests must know of the aarch64 ABI: see ../probe.h. */
#define INTEGER_NAMES "x19", "x20", "x21", "x22", "x23", "x24", "x25", "x26", "x27", "x28", "x29"
#define FLOAT_NAMES "d8", "d9", "d10", "d11", "d12", "d13", "d14", "d15"
typedef double float_register;

#define FRAME_LINK 0
#define FRAME_RETURN 1

static inline void exit_without_libc(long status)
{
    __asm__ volatile("mov x0, %0; mov x8, 93; svc 0" : : "r"(status));
}
