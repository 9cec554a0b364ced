/* What the tests must know of the x86_64 ABI: see ../probe.h. */
#define INTEGER_NAMES "rbx", "rbp", "r12", "r13", "r14", "r15"

#define FRAME_LINK 0
#define FRAME_RETURN 1

static inline void exit_without_libc(long status)
{
    __asm__ volatile("syscall" : : "a"(60), "D"(status));
}
