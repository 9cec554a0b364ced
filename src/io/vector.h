/* Working through a caller's array of buffers, which must not be changed. */
#ifndef FADEN_IO_VECTOR_H
#define FADEN_IO_VECTOR_H

#include <errno.h>
#include <limits.h>
#include <sys/socket.h>

/* The most that one request moves: a ring counts in 32 bits. */
#define FADEN__MAX_TRANSFER ((size_t)1 << 30)

struct faden__vector {
    const struct iovec *iov;
    size_t count;
    struct iovec rest; /* of a buffer that is partly done, and no longer in iov */
};

/* Returns the total size, or -EINVAL. */
static inline ssize_t faden__vector_size(const struct iovec *iov, size_t count)
{
    size_t size = 0;
    if (count > IOV_MAX)
        return -EINVAL;
    for (size_t i = 0; i < count; i++) {
        if (iov[i].iov_len > SSIZE_MAX - size)
            return -EINVAL;
        size += iov[i].iov_len;
    }
    return (ssize_t)size;
}

/* Step over the done bytes that the last message moved, and return a message for what comes next.
 * There must be something. */
static inline struct msghdr faden__vector_advance(struct faden__vector *vector, size_t done)
{
    while (done > 0 && (vector->count || vector->rest.iov_len)) {
        if (!vector->rest.iov_len) {
            vector->rest = *vector->iov++;
            vector->count--;
        }
        size_t step = done < vector->rest.iov_len ? done : vector->rest.iov_len;
        if (step)
            vector->rest.iov_base = (char *)vector->rest.iov_base + step;
        vector->rest.iov_len -= step;
        done -= step;
    }
    if (vector->rest.iov_len)
        return (struct msghdr){.msg_iov = &vector->rest, .msg_iovlen = 1};
    return (struct msghdr){.msg_iov = (struct iovec *)vector->iov, .msg_iovlen = vector->count};
}

#endif
