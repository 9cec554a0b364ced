/* Talking to valgrind without its headers. It recognises rotations that add up to nothing, followed
 * by an instruction that does nothing; on a real CPU that is all they are. */
#ifndef FADEN_ARCH_VALGRIND_REQUEST_H
#define FADEN_ARCH_VALGRIND_REQUEST_H

#include <stdint.h>

enum faden__valgrind_request {
    FADEN__VALGRIND_IS_RUNNING = 0x1001,
    FADEN__VALGRIND_ADD_STACK = 0x1501,   /* lowest and highest byte; answers with an ID */
    FADEN__VALGRIND_REMOVE_STACK = 0x1502 /* that ID */
};

/* Returns valgrind's answer, or 0 without it. It does not run on m68k. */
static inline uintptr_t faden__valgrind(enum faden__valgrind_request request, uintptr_t first,
                                        uintptr_t second)
{
    volatile uintptr_t message[6] = {request, first, second};
#if defined __x86_64__
    uintptr_t answer = 0;
    __asm__ volatile("rol $3, %%rdi; rol $13, %%rdi; rol $61, %%rdi; rol $51, %%rdi\n"
                     "xchg %%rbx, %%rbx"
                     : "+d"(answer)
                     : "a"(message)
                     : "cc", "memory");
    return answer;
#elif defined __aarch64__
    register uintptr_t answer __asm__("x3") = 0;
    register volatile uintptr_t *address __asm__("x4") = message;
    __asm__ volatile("ror x12, x12, 3; ror x12, x12, 13; ror x12, x12, 51; ror x12, x12, 61\n"
                     "orr x10, x10, x10"
                     : "+r"(answer)
                     : "r"(address)
                     : "cc", "memory");
    return answer;
#else
    (void)message;
    return 0;
#endif
}

#endif
