/* Reads and writes as libc would make them, except that they park where libc would block. */
#ifndef FADEN_POSIX_TRANSFER_H
#define FADEN_POSIX_TRANSFER_H

#include <stdbool.h>
#include <sys/socket.h>
#include <sys/uio.h>

/* Each of these returns the call's result or a negative errno, and leaves errno alone. */
ssize_t faden__posix_send(int fd, const struct msghdr *message, int flags);
ssize_t faden__posix_receive(int fd, struct msghdr *message, int flags);
ssize_t faden__posix_receive_bytes(int fd, const struct iovec *iov, int count, int flags);

/* readv or writev on any kind of descriptor. */
ssize_t faden__posix_read(int fd, const struct iovec *iov, int count);
ssize_t faden__posix_write(int fd, const struct iovec *iov, int count);

#endif
