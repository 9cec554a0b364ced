/* What the tests must know of the arm ABI: see ../probe.h. */
#define INTEGER_NAMES "r4", "r5", "r6", "r7", "r8", "r9", "r10", "r11"
#define FLOAT_NAMES "d8", "d9", "d10", "d11", "d12", "d13", "d14", "d15"
typedef double float_register;

/* The unwinder does not report the frame that it cannot leave, and calls that a failure. */
#define UNWINDER_RESULT _URC_FAILURE
#define UNWINDER_SHOWS_ENTRY 0

static inline void exit_without_libc(long status)
{
    __asm__ volatile("mov r0, %0; mov r7, #1; svc 0" : : "r"(status));
}
