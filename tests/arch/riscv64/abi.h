/* What the tests must know of the riscv64 ABI: see ../probe.h. */
#define INTEGER_NAMES "s0", "s1", "s2", "s3", "s4", "s5", "s6", "s7", "s8", "s9", "s10", "s11"
#define FLOAT_NAMES \
    "fs0", "fs1", "fs2", "fs3", "fs4", "fs5", "fs6", "fs7", "fs8", "fs9", "fs10", "fs11"
typedef double float_register;

#define FRAME_LINK (-2)
#define FRAME_RETURN (-1)

static inline void exit_without_libc(long status)
{
    __asm__ volatile("mv a0, %0; li a7, 93; ecall" : : "r"(status));
}
