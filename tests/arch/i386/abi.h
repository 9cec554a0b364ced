/* What the tests must know of the i386 ABI: see ../probe.h. */
#define INTEGER_NAMES "ebx", "ebp", "esi", "edi"

#define FRAME_LINK 0
#define FRAME_RETURN 1

static inline void exit_without_libc(long status)
{
    __asm__ volatile("int $0x80" : : "a"(1), "b"(status));
}
