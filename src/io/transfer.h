/* Reading and writing descriptors that are not sockets: files, pipes, FIFOs and terminals. */
#ifndef FADEN_IO_TRANSFER_H
#define FADEN_IO_TRANSFER_H

#include "io/descriptor.h"

#include <sys/uio.h>

/* Move some bytes at the descriptor's own position, as one blocking readv or writev would, without
 * blocking the worker or raising SIGPIPE. Return how many moved, or an error with none moved. */
ssize_t faden__transfer_in(struct faden__use *use, const struct iovec *iov, int count);
ssize_t faden__transfer_out(struct faden__use *use, const struct iovec *iov, int count);

/* Open the pipe, FIFO or terminal behind fd again, to get flags that nobody else sees. The twin is
 * non-blocking, has the given O_RDONLY, O_WRONLY or O_RDWR, and is closed with close.
 * Returns it, or an error if fd is of another kind or the system refuses. */
int faden__open_twin(int fd, int access);

#endif
