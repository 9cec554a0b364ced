/* Small appends that share a helper thread's job. */
#ifndef FADEN_IO_FILE_APPEND_H
#define FADEN_IO_FILE_APPEND_H

#include "io/file/storage.h"

enum {
    FADEN__SMALL_APPEND = 16 << 10
};

/* Write to a file that has O_APPEND, and let the next writer have its turn meanwhile.
 * Returns what the system call does, or why the wait ended with nothing written. */
ssize_t faden__append(struct faden__use *use, const struct faden__move *move);

#endif
