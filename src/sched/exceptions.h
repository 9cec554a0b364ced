/* Each fiber's own C++ exception state. The C++ runtime keeps it for each thread, so it is swapped
 * at every switch. The runtime is found through a weak symbol, and a C program never loads it. */
#ifndef FADEN_SCHED_EXCEPTIONS_H
#define FADEN_SCHED_EXCEPTIONS_H

#include <stddef.h>

/* The __cxa_eh_globals of the Itanium C++ ABI, which GCC's and LLVM's runtimes both follow. */
struct faden__exceptions {
    void *caught;      /* the innermost exception whose catch block is running */
    unsigned uncaught; /* how many are being thrown */
#ifdef __ARM_EABI__
    void *propagating;
#endif
};

/* NOLINTNEXTLINE(bugprone-reserved-identifier) */
struct faden__exceptions *__cxa_get_globals(void) __attribute__((weak, visibility("default")));

/* The calling thread's state, or NULL in a program that has no C++ runtime. */
static inline struct faden__exceptions *faden__thread_exceptions(void)
{
    return __cxa_get_globals ? __cxa_get_globals() : NULL;
}

#endif
