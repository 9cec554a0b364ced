/* Stacks for the coroutine tests. */
#ifndef TESTS_ARCH_STACK_H
#define TESTS_ARCH_STACK_H

#include "harness.h"

#include <faden/context.h>
#include <string.h>

enum {
    STACK_SIZE = 128 * 1024,
    STACK_COUNT = 48,
    DIRT = 0xa5
};

/* The top of a stack full of DIRT. None is handed out twice: AddressSanitizer is not told of these
 * switches, and would object to the frames that an abandoned coroutine leaves behind. */
static inline faden_sp dirty_stack(void)
{
    static void *stacks[STACK_COUNT][STACK_SIZE / sizeof(void *)];
    static size_t used;

    REQUIRE(used < STACK_COUNT);
    memset(stacks[used], DIRT, STACK_SIZE);
    return stacks[used++] + STACK_SIZE / sizeof(void *);
}

static inline faden_sp new_coroutine(void (*start)(void *), void *param)
{
    faden_sp sp = dirty_stack();

    faden_context_create(&sp, start, param);
    return sp;
}

#endif
