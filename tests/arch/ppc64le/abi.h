/* What the tests must know of the ppc64le ABI: see ../probe.h. */

/* A vector register is two words. */
#define INTEGER_NAMES                                                                              \
    "r14", "r15", "r16", "r17", "r18", "r19", "r20", "r21", "r22", "r23", "r24", "r25", "r26",     \
        "r27", "r28", "r29", "r30", "r31", "v20", "v20", "v21", "v21", "v22", "v22", "v23", "v23", \
        "v24", "v24", "v25", "v25", "v26", "v26", "v27", "v27", "v28", "v28", "v29", "v29", "v30", \
        "v30", "v31", "v31", "cr2", "cr3", "cr4", "r2"
#define FLOAT_NAMES                                                                            \
    "f14", "f15", "f16", "f17", "f18", "f19", "f20", "f21", "f22", "f23", "f24", "f25", "f26", \
        "f27", "f28", "f29", "f30", "f31"
typedef double float_register;

#define FRAME_LINK 0
#define FRAME_RETURN 2

/* A function that is called through a pointer may change r2. */
#define KEPT_ONLY_BY_RESUME 1

static inline void exit_without_libc(long status)
{
    __asm__ volatile("mr 3, %0; li 0, 1; sc" : : "r"(status));
}
