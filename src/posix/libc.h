/* Reaching libc's own version of a call that this library stands in for.
 *
 * A file that defines such calls includes this first: fortified headers would define them too. */
#ifndef FADEN_POSIX_LIBC_H
#define FADEN_POSIX_LIBC_H

#undef _FORTIFY_SOURCE

#include "base/compiler.h"

#include <errno.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <sys/types.h>

struct faden__original {
    const char *name;
    const char *version; /* of glibc's symbol, where it also has an older one that differs */
    bool wide_time;      /* libc has another name for it, for a 64-bit time_t on a 32-bit CPU */
    _Alignas(sizeof(void *)) _Atomic(void *) address;
};

/* Look the call up, and remember it. Returns NULL if no other library defines it. */
void *faden__find_original(struct faden__original *original);

/* Whether address lies in this library. */
bool faden__is_in_posix(const void *address);

static inline void *faden__original(struct faden__original *original)
{
    void *address = atomic_load_explicit(&original->address, memory_order_relaxed);
    return FADEN__LIKELY(address) ? address : faden__find_original(original);
}

/* Let this file use LIBC(call). The look-up is made at load time, since it is not safe in a signal
 * handler. Only a call from another library's constructor can come earlier. */
#define STANDS_IN_FOR(call, ...)                               \
    static struct faden__original original_##call;             \
    __attribute__((constructor)) static void find_##call(void) \
    {                                                          \
        faden__original(&original_##call);                     \
    }                                                          \
    static struct faden__original original_##call = {.name = #call, __VA_ARGS__}

#define LIBC(call) ((__typeof__(&call))faden__original(&original_##call))

/* The version of glibc's present condition variables, on the CPUs that had others before. */
#define FADEN__COND_VERSION "GLIBC_2.3.2"

/* Turn a result or a negative errno into libc's form. */
static inline ssize_t faden__as_libc(ssize_t result)
{
    if (result >= 0)
        return result;
    errno = (int)-result;
    return -1;
}

#endif
