/* Blocks, mappings and threads: made to fail, and counted. */
#include "faults/inject.h"

#include <pthread.h>
#include <signal.h>
#include <stdarg.h>
#include <sys/mman.h>

enum {
    GUARD_INSTALL = 102
};

#define RUNS_OUT(call) fails_with(FAULT(call, {.error = ENOMEM}, {ENOMEM, .repeats = FOR_A_WHILE}))

static void *counted(void *block)
{
    tally(BLOCKS, block != NULL);
    return block;
}

WRAP(malloc, void *, size_t size)
{
    return RUNS_OUT("malloc") ? NULL : counted(REAL(malloc)(size));
}

WRAP(calloc, void *, size_t count, size_t size)
{
    return RUNS_OUT("calloc") ? NULL : counted(REAL(calloc)(count, size));
}

WRAP(aligned_alloc, void *, size_t alignment, size_t size)
{
    return RUNS_OUT("aligned_alloc") ? NULL : counted(REAL(aligned_alloc)(alignment, size));
}

WRAP(strndup, char *, const char *text, size_t size)
{
    return RUNS_OUT("strndup") ? NULL : counted(REAL(strndup)(text, size));
}

WRAP(vasprintf, int, char **out, const char *format, va_list arguments)
{
    int length = RUNS_OUT("vasprintf") ? -1 : REAL(vasprintf)(out, format, arguments);
    tally(BLOCKS, length >= 0);
    return length;
}

WRAP(__vasprintf_chk, int, char **out, int flag, const char *format, va_list arguments)
{
    int length = RUNS_OUT("vasprintf") ? -1 : REAL(__vasprintf_chk)(out, flag, format, arguments);
    tally(BLOCKS, length >= 0);
    return length;
}

WRAP(realloc, void *, void *block, size_t size)
{
    if (RUNS_OUT("realloc"))
        return NULL;
    return block ? REAL(realloc)(block, size) : counted(REAL(realloc)(NULL, size));
}

WRAP(free, void, void *block)
{
    tally(BLOCKS, -(block != NULL));
    REAL(free)(block);
}

WRAP(mmap64, void *, void *hint, size_t size, int protection, int flags, int fd, off_t offset)
{
    if (RUNS_OUT("mmap"))
        return MAP_FAILED;
    void *start = REAL(mmap64)(hint, size, protection, flags, fd, offset);
    tally(MAPPED_BYTES, start == MAP_FAILED ? 0 : (long)size);
    return start;
}

WRAP(munmap, int, void *start, size_t size)
{
    if (fails_with(FAULT("munmap", {ENOMEM, .demand = WORK}))) {
        tally(STUCK_BYTES, (long)size);
        return -1;
    }
    tally(MAPPED_BYTES, -(long)size);
    return REAL(munmap)(start, size);
}

WRAP(mprotect, int, void *start, size_t size, int protection)
{
    return RUNS_OUT("mprotect") ? -1 : REAL(mprotect)(start, size, protection);
}

WRAP(madvise, int, void *start, size_t size, int advice)
{
    int error = kernel.is_old && advice == GUARD_INSTALL
                    ? EINVAL
                    : FAULT("madvise", {.error = ENOMEM}, {EINVAL, WORK, FOR_EVER});
    return fails_with(error) ? -1 : REAL(madvise)(start, size, advice);
}

/* Only setting a stack can fail: it may be too small for this CPU's registers. */
WRAP(sigaltstack, int, const stack_t *stack, stack_t *before)
{
    if (stack && stack->ss_sp && fails_with(FAULT("sigaltstack", {.error = ENOMEM})))
        return -1;
    return REAL(sigaltstack)(stack, before);
}

WRAP(pthread_create, int, pthread_t *thread, const pthread_attr_t *attributes,
     void *(*start)(void *), void *arg)
{
    int error = FAULT("pthread_create", {.error = EAGAIN}, {EAGAIN, .repeats = FOR_EVER});
    if (!error)
        error = REAL(pthread_create)(thread, attributes, start, arg);
    tally(THREADS, !error);
    return error;
}

WRAP(pthread_setspecific, int, pthread_key_t key, const void *value)
{
    int error = FAULT("pthread_setspecific", {.error = ENOMEM}, {ENOMEM, .repeats = FOR_EVER});
    return error ? error : REAL(pthread_setspecific)(key, value);
}

WRAP(pthread_join, int, pthread_t thread, void **result)
{
    tally(THREADS, -1);
    return REAL(pthread_join)(thread, result);
}

WRAP(pthread_detach, int, pthread_t thread)
{
    tally(THREADS, -1);
    return REAL(pthread_detach)(thread);
}

/* The library calls this as it is loaded. Should it ever do so later, it must not go on without its
 * handlers, which would work only until the program forks. */
WRAP(pthread_atfork, int, void (*prepare)(void), void (*parent)(void), void (*child)(void))
{
    int error = FAULT("pthread_atfork", {ENOMEM, .demand = REPORT});
    return error ? error : REAL(pthread_atfork)(prepare, parent, child);
}
