/* timed.c once more, for code that has a 64-bit time_t on a 32-bit CPU. */
#define FADEN__WIDE_TIME
#undef _TIME_BITS
#define _TIME_BITS 64

#include "posix/libc.h"

/* Only where that setting makes glibc, from 2.34 on, give the calls other names. */
#if defined __USE_TIME_BITS64 && __TIMESIZE == 32
#include "posix/timed.c" /* NOLINT(bugprone-suspicious-include) */
#endif
