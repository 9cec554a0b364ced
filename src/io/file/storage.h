/* Reading and writing files, which are always "ready" and yet may wait for a disk or a server. */
#ifndef FADEN_IO_FILE_STORAGE_H
#define FADEN_IO_FILE_STORAGE_H

#include "io/descriptor.h"
#include "offload/pool.h"

#include <sys/uio.h>

/* The threads for file work. They are apart from those of faden_offload, so neither starves. */
extern struct faden__pool faden__file_helpers;

enum {
    FADEN__OWN_POSITION = -1
};

/* The arguments of one vectored read or write. */
struct faden__move {
    int fd;
    bool out;
    const struct iovec *iov;
    int count;
    int64_t offset; /* or FADEN__OWN_POSITION */
};

/* The bytes in all its buffers; the sum saturates. */
size_t faden__move_size(const struct faden__move *move);

/* Make the system call, with RWF_* flags. Returns -EOPNOTSUPP if the flags are refused. */
ssize_t faden__move(const struct faden__move *move, int flags);

/* Move bytes to or from a file that cannot be polled. It parks if the kernel has to wait for the
 * file's storage. */
ssize_t faden__move_stored(struct faden__use *use, struct faden__move move);

/* Whether the first and last bytes of a range of a file can be read without waiting. */
bool faden__seems_cached(int fd, int64_t offset, size_t size);

#endif
