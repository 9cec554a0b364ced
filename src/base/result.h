/* faden reports a failure as a negative errno value, and leaves errno itself alone. */
#ifndef FADEN_BASE_RESULT_H
#define FADEN_BASE_RESULT_H

#include <errno.h>
#include <sys/types.h>

static inline void faden__restore_errno(const int *saved)
{
    errno = *saved;
}

/* Put errno back when the enclosing block is left. */
#define FADEN__KEEP_ERRNO \
    const int kept_errno __attribute__((cleanup(faden__restore_errno), unused)) = errno

/* The result of a system call, with a failure as a negative errno. */
static inline ssize_t faden__outcome(ssize_t result)
{
    return result < 0 ? -errno : result;
}

#endif
