/* Going through the caller's buffers a piece at a time, without changing them. */
#ifndef FADEN_POSIX_BUFFERS_H
#define FADEN_POSIX_BUFFERS_H

#include <stddef.h>
#include <sys/uio.h>

struct faden__buffers {
    const struct iovec *iov;
    size_t count;
    size_t used; /* of the first */
};

/* Pass over size bytes, and any empty buffers behind them. count is then 0 if nothing is left. */
static inline void faden__buffers_skip(struct faden__buffers *rest, size_t size)
{
    for (rest->used += size; rest->count && rest->used >= rest->iov->iov_len; rest->count--)
        rest->used -= rest->iov++->iov_len;
}

/* What is left of the first buffer. */
static inline struct iovec faden__buffers_first(const struct faden__buffers *rest)
{
    return (struct iovec){(char *)rest->iov->iov_base + rest->used,
                          rest->iov->iov_len - rest->used};
}

#endif
