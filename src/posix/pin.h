/* Some locks cannot be waited for by parking. A fiber that holds one is pinned: its calls block as
 * in libc, so that no other fiber of its worker runs and finds the lock taken. */
#ifndef FADEN_POSIX_PIN_H
#define FADEN_POSIX_PIN_H

#include "posix/block.h"

/* Pin the calling fiber if error, the result of a lock call, is 0. Returns error. */
static inline int faden__pin_unless(int error)
{
    struct faden_fiber *self = faden__running();
    if (self && !error)
        self->interception.pins++;
    return error;
}

static inline void faden__unpin(void)
{
    struct faden_fiber *self = faden__running();
    if (self && self->interception.pins)
        self->interception.pins--;
}

#endif
