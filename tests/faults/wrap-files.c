/* Files and pipes, under the names that they have with a 64-bit off_t. */
#include "base/libc.h"
#include "faults/inject.h"

#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/stat.h>
#include <sys/uio.h>

#define OPEN_FAILS(call) fails_with(FAULT(call, {.error = EMFILE}, {EINTR, .demand = WORK}))
#define STAT_FAILS(call) fails_with(FAULT(call, {.error = ENOMEM}))
#define READ_FAILS(call) fails_with(FAULT(call, {.error = EIO}, {EINTR, .demand = WORK}))
#define WRITE_FAULT(call) \
    FAULT(call, {.error = ENOSPC}, {EINTR, .demand = WORK}, {SHORT_COUNT, .demand = WORK})
#define FLAGGED_FAULT(call)                                                               \
    (kernel.is_old                                                                        \
         ? EOPNOTSUPP                                                                     \
         : FAULT(call, {.error = EIO}, {EINTR, .demand = WORK}, {EAGAIN, .demand = WORK}, \
                 {SHORT_COUNT, .demand = WORK}, {ENOSYS, WORK, FOR_EVER}))

/* The one optional argument after last. Like the C library, this reads it even if it is absent. */
#define OPTIONAL(type, last)             \
    ({                                   \
        va_list rest;                    \
        va_start(rest, last);            \
        type value = va_arg(rest, type); \
        va_end(rest);                    \
        value;                           \
    })

WRAP(open64, int, const char *path, int flags, ...)
{
    return OPEN_FAILS("open") ? -1 : REAL(open64)(path, flags, OPTIONAL(mode_t, flags));
}

WRAP(openat64, int, int at, const char *path, int flags, ...)
{
    return OPEN_FAILS("openat") ? -1 : REAL(openat64)(at, path, flags, OPTIONAL(mode_t, flags));
}

/* With _FORTIFY_SOURCE, an open without a mode is this one. */
WRAP(__open64_2, int, const char *path, int flags)
{
    return OPEN_FAILS("open") ? -1 : REAL(__open64_2)(path, flags);
}

WRAP(fopen64, FILE *, const char *path, const char *mode)
{
    return fails_with(FAULT("fopen", {EMFILE, .demand = WORK})) ? NULL : REAL(fopen64)(path, mode);
}

WRAP(pipe2, int, int *ends, int flags)
{
    return fails_with(FAULT("pipe", {EMFILE, .demand = REPORT})) ? -1 : REAL(pipe2)(ends, flags);
}

/* Linux frees the number whatever close returns. */
WRAP(close, int, int fd)
{
    int result = REAL(close)(fd);
    return fails_with(FAULT("close", {.error = EIO}, {EINTR, .demand = WORK})) ? -1 : result;
}

/* Reading and setting the flags of an open descriptor cannot fail. */
WRAP(fcntl64, int, int fd, int command, ...)
{
    if (command == F_DUPFD_CLOEXEC && fails_with(FAULT("dup", {.error = EMFILE})))
        return -1;
    return REAL(fcntl64)(fd, command, OPTIONAL(long, command));
}

WRAP(unlink, int, const char *path)
{
    return fails_with(FAULT("unlink", {.error = EACCES})) ? -1 : REAL(unlink)(path);
}

WRAP(rename, int, const char *from, const char *to)
{
    int error = FAULT("rename", {ENOSPC, .demand = REPORT}, {EINTR, .demand = WORK});
    return fails_with(error) ? -1 : REAL(rename)(from, to);
}

WRAP(mkdir, int, const char *path, mode_t mode)
{
    return fails_with(FAULT("mkdir", {ENOSPC, .demand = REPORT})) ? -1 : REAL(mkdir)(path, mode);
}

WRAP(rmdir, int, const char *path)
{
    return fails_with(FAULT("rmdir", {EBUSY, .demand = REPORT})) ? -1 : REAL(rmdir)(path);
}

WRAP(readlinkat, ssize_t, int at, const char *path, char *target, size_t size)
{
    return STAT_FAILS("readlinkat") ? -1 : REAL(readlinkat)(at, path, target, size);
}

WRAP(statx, int, int at, const char *path, int flags, unsigned mask, struct statx *found)
{
    int error = kernel.is_old ? ENOSYS : FAULT("statx", {.error = ENOMEM}, {EPERM, WORK, FOR_EVER});
    return fails_with(error) ? -1 : REAL(statx)(at, path, flags, mask, found);
}

WRAP(fstatat64, int, int at, const char *path, struct stat *found, int flags)
{
    return STAT_FAILS("fstatat") ? -1 : REAL(fstatat64)(at, path, found, flags);
}

WRAP(fstat64, int, int fd, struct stat *found)
{
    return STAT_FAILS("fstat") ? -1 : REAL(fstat64)(fd, found);
}

WRAP(stat64, int, const char *path, struct stat *found)
{
    return STAT_FAILS("stat") ? -1 : REAL(stat64)(path, found);
}

WRAP(lstat64, int, const char *path, struct stat *found)
{
    return STAT_FAILS("lstat") ? -1 : REAL(lstat64)(path, found);
}

WRAP(ftruncate64, int, int fd, off_t size)
{
    int error = FAULT("ftruncate", {EIO, .demand = REPORT}, {EINTR, .demand = WORK});
    return fails_with(error) ? -1 : REAL(ftruncate64)(fd, size);
}

WRAP(fsync, int, int fd)
{
    int error = FAULT("fsync", {EIO, .demand = REPORT}, {EINTR, .demand = WORK});
    return fails_with(error) ? -1 : REAL(fsync)(fd);
}

/* For a short count, leaves only a part of the first buffer, in *head. */
static const struct iovec *cut(int error, int fd, const struct iovec *iov, int *count,
                               struct iovec *head)
{
    if (*count == 0 || shortened(error, fd, iov->iov_len) == iov->iov_len)
        return iov;
    *head = (struct iovec){iov->iov_base, shortened(error, fd, iov->iov_len)};
    *count = 1;
    return head;
}

WRAP(readv, ssize_t, int fd, const struct iovec *iov, int count)
{
    return READ_FAILS("readv") ? -1 : REAL(readv)(fd, iov, count);
}

WRAP(read, ssize_t, int fd, void *buf, size_t size)
{
    return READ_FAILS("read") ? -1 : REAL(read)(fd, buf, size);
}

WRAP(pread64, ssize_t, int fd, void *buf, size_t size, off_t offset)
{
    return READ_FAILS("pread") ? -1 : REAL(pread64)(fd, buf, size, offset);
}

WRAP(preadv64, ssize_t, int fd, const struct iovec *iov, int count, off_t offset)
{
    return READ_FAILS("preadv") ? -1 : REAL(preadv64)(fd, iov, count, offset);
}

WRAP(preadv64v2, ssize_t, int fd, const struct iovec *iov, int count, off_t offset, int flags)
{
    int error = FLAGGED_FAULT("preadv2");
    iov = cut(error, fd, iov, &count, &(struct iovec){0});
    return fails_with(error) ? -1 : REAL(preadv64v2)(fd, iov, count, offset, flags);
}

WRAP(write, ssize_t, int fd, const void *buf, size_t size)
{
    int error = FAULT("write", {EINTR, .demand = WORK}, {SHORT_COUNT, .demand = WORK});
    return fails_with(error) ? -1 : REAL(write)(fd, buf, shortened(error, fd, size));
}

WRAP(writev, ssize_t, int fd, const struct iovec *iov, int count)
{
    int error = WRITE_FAULT("writev");
    iov = cut(error, fd, iov, &count, &(struct iovec){0});
    return fails_with(error) ? -1 : REAL(writev)(fd, iov, count);
}

WRAP(pwritev64, ssize_t, int fd, const struct iovec *iov, int count, off_t offset)
{
    int error = WRITE_FAULT("pwritev");
    iov = cut(error, fd, iov, &count, &(struct iovec){0});
    return fails_with(error) ? -1 : REAL(pwritev64)(fd, iov, count, offset);
}

WRAP(pwritev64v2, ssize_t, int fd, const struct iovec *iov, int count, off_t offset, int flags)
{
    int error = FLAGGED_FAULT("pwritev2");
    iov = cut(error, fd, iov, &count, &(struct iovec){0});
    return fails_with(error) ? -1 : REAL(pwritev64v2)(fd, iov, count, offset, flags);
}

WRAP(sendfile64, ssize_t, int to, int from, off_t *offset, size_t size)
{
    int error = FAULT("sendfile", {.error = EIO}, {EINTR, .demand = WORK}, {EAGAIN, .demand = WORK},
                      {SHORT_COUNT, .demand = WORK}, {EINVAL, WORK, FOR_EVER});
    return fails_with(error) ? -1 : REAL(sendfile64)(to, from, offset, shortened(error, to, size));
}

WRAP(getrandom, ssize_t, void *buf, size_t size, unsigned flags)
{
    const int error = FAULT("getrandom", {EINTR, .demand = WORK}, {SHORT_COUNT, .demand = WORK},
                            {ENOSYS, .demand = REPORT});
    if (error == SHORT_COUNT)
        return REAL(getrandom)(buf, (size + 1) / 2, flags);
    return fails_with(error) ? -1 : REAL(getrandom)(buf, size, flags);
}

WRAP(memfd_create, int, const char *name, unsigned flags)
{
    return fails_with(FAULT("memfd_create", {EMFILE, .demand = REPORT}))
               ? -1
               : REAL(memfd_create)(name, flags);
}
