/* Copying to and from the buffers of a message, a piece at a time. */
#ifndef FADEN_SIM_BUFFERS_H
#define FADEN_SIM_BUFFERS_H

#include <stdint.h>
#include <string.h>
#include <sys/socket.h>

struct faden__sim_buffers {
    const struct iovec *iov;
    size_t offset; /* into the first */
    size_t left;   /* in them all */
};

static inline size_t faden__sim_min(size_t a, size_t b)
{
    return a < b ? a : b;
}

static inline struct faden__sim_buffers faden__sim_buffers_of(const struct msghdr *message)
{
    struct faden__sim_buffers buffers = {.iov = message->msg_iov};
    for (size_t i = 0; i < (size_t)message->msg_iovlen; i++)
        buffers.left += faden__sim_min(buffers.iov[i].iov_len, SIZE_MAX - buffers.left);
    return buffers;
}

/* Step over the next run of bytes, of at most *size, and return it with its length in *size. */
static inline char *faden__sim_buffers_next(struct faden__sim_buffers *buffers, size_t *size)
{
    for (; buffers->offset == buffers->iov->iov_len; buffers->iov++)
        buffers->offset = 0;
    char *run = (char *)buffers->iov->iov_base + buffers->offset;
    *size = faden__sim_min(*size, buffers->iov->iov_len - buffers->offset);
    buffers->offset += *size;
    buffers->left -= *size;
    return run;
}

/* In both directions, size must be at most what is left. */
static inline void faden__sim_gather(char *to, struct faden__sim_buffers *from, size_t size)
{
    for (size_t done = 0, piece; (piece = size - done); done += piece) {
        const char *run = faden__sim_buffers_next(from, &piece);
        memcpy(to + done, run, piece);
    }
}

static inline void faden__sim_scatter(struct faden__sim_buffers *to, const char *from, size_t size)
{
    for (size_t done = 0, piece; (piece = size - done); done += piece) {
        char *run = faden__sim_buffers_next(to, &piece);
        memcpy(run, from + done, piece);
    }
}

#endif
