/* The calls that put bytes out. A descriptor of unknown kind is tried as a socket first. */
#include "io/backend/backend.h"
#include "io/backend/kernel.h"
#include "io/transfer.h"
#include "io/vector.h"

#include <faden/io.h>

enum manner {
    SEND_ALL, /* sockets only */
    WRITE_ALL,
    WRITE_SOME,
};

/* Inline for the reason that faden__kernel_attempt is. */
__attribute__((always_inline)) static inline ssize_t
send_once(const struct faden__use *use, const struct msghdr *message, int flags)
{
    struct faden__request request = {
        .operation = FADEN__SENDMSG, .flags = flags | MSG_NOSIGNAL, .data = (void *)message};

    if (message->msg_iovlen == 1 && !message->msg_name && !message->msg_controllen) {
        size_t size = message->msg_iov->iov_len;
        request.operation = FADEN__SEND;
        request.data = message->msg_iov->iov_base;
        request.size = size < FADEN__MAX_TRANSFER ? size : FADEN__MAX_TRANSFER;
    }
    faden__tsan_release(&faden__io_order);
    const struct faden__backend *backend = faden__backend_of(use->fiber->worker);
    if (flags & MSG_DONTWAIT)
        return backend->sockets->attempt(use->fd, &request);
    if (backend->sends_directly) {
        ssize_t result = faden__kernel_attempt(use->fd, &request);
        if (result != -EAGAIN)
            return result;
    }
    return faden__perform(use, &request);
}

static ssize_t write_other(struct faden__use *use, const struct msghdr *message)
{
    int status = faden__use_status(use);
    return status ? status : faden__transfer_out(use, message->msg_iov, (int)message->msg_iovlen);
}

/* The address and the control data have gone with the first part, of last bytes. */
__attribute__((noinline)) static ssize_t write_rest(struct faden__use *use,
                                                    const struct msghdr *message, int flags,
                                                    bool is_socket, ssize_t size, ssize_t last)
{
    struct faden__vector vector = {.iov = message->msg_iov, .count = message->msg_iovlen};

    for (ssize_t left = size - last; left > 0; left -= last) {
        if (last == 0) /* a device that takes nothing would keep us here for ever */
            return -EIO;
        struct msghdr piece = faden__vector_advance(&vector, (size_t)last);
        if (!is_socket)
            last = write_other(use, &piece);
        else if (!(last = faden__use_status(use)))
            last = send_once(use, &piece, flags);
        if (last < 0)
            return last;
    }
    return size;
}

__attribute__((always_inline)) static inline ssize_t
write_message(int fd, const struct msghdr *message, int flags, enum manner manner)
{
    ssize_t size = faden__vector_size(message->msg_iov, message->msg_iovlen);
    if (size < 0)
        return size;
    /* One would leave the caller's memory with the kernel, and the other a connect half done. */
    if (flags & (MSG_ZEROCOPY | MSG_FASTOPEN))
        return -EOPNOTSUPP;

    struct faden__use use;
    ssize_t result =
        faden__use_begin(&use, fd, flags & MSG_DONTWAIT ? FADEN__WRITE_NOW : FADEN__WRITE);
    if (result)
        return result;
    result = faden__may_be_socket(&use) ? send_once(&use, message, flags) : -ENOTSOCK;
    bool is_socket = result != -ENOTSOCK;
    if (!is_socket && manner != SEND_ALL)
        result = write_other(&use, message);
    if (result >= 0 && result < size && manner != WRITE_SOME && !(flags & MSG_DONTWAIT))
        result = write_rest(&use, message, flags, is_socket, size, result);
    faden__use_end(&use);
    return result;
}

static ssize_t write_bytes(int fd, const void *buf, size_t size, int flags, enum manner manner)
{
    struct msghdr message = {.msg_iov = &(struct iovec){(void *)buf, size}, .msg_iovlen = 1};
    return write_message(fd, &message, flags, manner);
}

ssize_t faden_write(int fd, const void *buf, size_t size)
{
    return write_bytes(fd, buf, size, 0, WRITE_ALL);
}

ssize_t faden_write_some(int fd, const void *buf, size_t size)
{
    return write_bytes(fd, buf, size, 0, WRITE_SOME);
}

ssize_t faden_send(int fd, const void *buf, size_t size, int flags)
{
    return write_bytes(fd, buf, size, flags, SEND_ALL);
}

ssize_t faden_writev(int fd, const struct iovec *iov, int count)
{
    struct msghdr message = {.msg_iov = (struct iovec *)iov, .msg_iovlen = (size_t)count};
    return write_message(fd, &message, 0, WRITE_ALL);
}

ssize_t faden_sendmsg(int fd, const struct msghdr *message, int flags)
{
    return write_message(fd, message, flags, SEND_ALL);
}
