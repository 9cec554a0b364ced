/* What musl or an older glibc lacks. configure defines the LACKS_ names. */
#ifndef FADEN_BASE_LIBC_H
#define FADEN_BASE_LIBC_H

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

#ifndef TEMP_FAILURE_RETRY
#define TEMP_FAILURE_RETRY(call)                \
    __extension__({                             \
        long outcome_;                          \
        do                                      \
            outcome_ = (long)(call);            \
        while (outcome_ < 0 && errno == EINTR); \
        outcome_;                               \
    })
#endif

#ifndef ALLPERMS
#define ALLPERMS 07777
#endif

#ifndef RWF_NOWAIT
#define RWF_NOWAIT 8
#endif

#ifndef AT_STATX_DONT_SYNC
#define AT_STATX_DONT_SYNC 0x4000
#endif

#ifdef LACKS_STATX
#include <linux/stat.h>

static inline int statx(int fd, const char *path, int flags, unsigned mask, struct statx *found)
{
    return (int)syscall(SYS_statx, fd, path, flags, mask, found);
}
#endif

#ifdef LACKS_PREADV2
/* The kernel takes the offset in two words, and on a 64-bit CPU ignores the second. */
static inline ssize_t preadv2(int fd, const struct iovec *iov, int count, off_t offset, int flags)
{
    return syscall(SYS_preadv2, fd, iov, count, (long)offset, (long)(offset >> 32), flags);
}

static inline ssize_t pwritev2(int fd, const struct iovec *iov, int count, off_t offset, int flags)
{
    return syscall(SYS_pwritev2, fd, iov, count, (long)offset, (long)(offset >> 32), flags);
}
#endif

/* pthread_create with the default attributes. But musl's default stack of 128 KiB is too small for
 * code that was written for glibc, such as a user's offloaded job. */
static inline int faden__start_thread(pthread_t *thread, void *(*fn)(void *), void *arg)
{
#ifdef __GLIBC__
    return pthread_create(thread, NULL, fn, arg);
#else
    const size_t least = 2 << 20;
    pthread_attr_t attributes;
    size_t size;

    pthread_attr_init(&attributes);
    if (pthread_attr_getstacksize(&attributes, &size) == 0 && size < least)
        pthread_attr_setstacksize(&attributes, least);
    int error = pthread_create(thread, &attributes, fn, arg);
    pthread_attr_destroy(&attributes);
    return error;
#endif
}

#endif
