/* What ThreadSanitizer must be told about data that passes between threads. It is found at run time
 * through weak symbols, so the ordinary library serves an instrumented program. */
#ifndef FADEN_BASE_SANITIZER_H
#define FADEN_BASE_SANITIZER_H

#include "base/compiler.h"

/* For a function that knowingly reads what another thread is writing, or a stack's red zones. */
#define FADEN__UNSANITIZED __attribute__((no_sanitize("address", "thread"), noinline))

/* NOLINTBEGIN(bugprone-reserved-identifier) */
void __tsan_acquire(void *address) __attribute__((weak, visibility("default")));
void __tsan_release(void *address) __attribute__((weak, visibility("default")));
/* NOLINTEND(bugprone-reserved-identifier) */

/* What came before a release of an address comes before a later acquire of it. ThreadSanitizer
 * cannot see this for itself in a library that was built without it. */
static inline void faden__tsan_acquire(void *address)
{
    if (FADEN__UNLIKELY(__tsan_acquire))
        __tsan_acquire(address);
}

static inline void faden__tsan_release(void *address)
{
    if (FADEN__UNLIKELY(__tsan_release))
        __tsan_release(address);
}

#endif
