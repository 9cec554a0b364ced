/* The calls that take bytes in. A descriptor of unknown kind is tried as a socket first. */
#include "io/backend/backend.h"
#include "io/transfer.h"
#include "io/vector.h"

#include <faden/io.h>

/* With these, the kernel's own call never waits. */
enum {
    NEVER_WAITS = MSG_DONTWAIT | MSG_ERRQUEUE | MSG_OOB
};

__attribute__((noinline)) static ssize_t receive_now(const struct faden__use *use,
                                                     const struct faden__request *request)
{
    if (request->flags & MSG_OOB)
        atomic_store_explicit(&use->descriptor->had_urgent_data, true, memory_order_relaxed);
    return faden__sockets()->attempt(use->fd, request);
}

static inline ssize_t receive(const struct faden__use *use, const struct faden__request *request)
{
    ssize_t result =
        request->flags & NEVER_WAITS ? receive_now(use, request) : faden__perform(use, request);
    faden__tsan_acquire(&faden__io_order);
    return result;
}

static inline ssize_t receive_bytes(const struct faden__use *use, void *buf, size_t size, int flags)
{
    struct faden__request request = {
        .operation = FADEN__RECV,
        .flags = flags,
        .data = buf,
        .size = size < FADEN__MAX_TRANSFER ? size : FADEN__MAX_TRANSFER,
    };
    return receive(use, &request);
}

static ssize_t receive_message(const struct faden__use *use, struct msghdr *message, int flags)
{
    return receive(use, &(struct faden__request){
                            .operation = FADEN__RECVMSG, .flags = flags, .data = message});
}

static ssize_t read_other(struct faden__use *use, const struct iovec *iov, int count)
{
    int status = faden__use_status(use);
    return status ? status : faden__transfer_in(use, iov, count);
}

ssize_t faden_read(int fd, void *buf, size_t size)
{
    struct faden__use use;
    ssize_t result = faden__use_begin(&use, fd, FADEN__SHARE);
    if (result)
        return result;
    if (size)
        result = faden__may_be_socket(&use) ? receive_bytes(&use, buf, size, 0) : -ENOTSOCK;
    if (result == -ENOTSOCK)
        result = read_other(&use, &(struct iovec){buf, size}, 1);
    faden__use_end(&use);
    return result;
}

ssize_t faden_readv(int fd, const struct iovec *iov, int count)
{
    struct msghdr message = {.msg_iov = (struct iovec *)iov, .msg_iovlen = (size_t)count};
    struct faden__use use;
    ssize_t result = faden__use_begin(&use, fd, FADEN__SHARE);
    if (result)
        return result;
    result = faden__vector_size(iov, (size_t)count);
    if (result > 0)
        result = faden__may_be_socket(&use) ? receive_message(&use, &message, 0) : -ENOTSOCK;
    if (result == -ENOTSOCK)
        result = read_other(&use, iov, count);
    faden__use_end(&use);
    return result;
}

/* A receive would use the error up, and it has to be left for the call after the short count. */
static bool only_error_left(int fd, int events, ssize_t peeked)
{
    bool reset = (events & POLLERR) && (events & POLLHUP); /* not just an unread error queue */
    return reset && faden__sockets()->unread(fd) <= peeked;
}

/* A socket stays readable while it holds too little, so there is no event to wait for. */
static ssize_t peek_all(const struct faden__use *use, struct msghdr *message, int flags,
                        ssize_t size, ssize_t have)
{
    faden_time pause = 0;
    struct msghdr again = {.msg_iov = message->msg_iov, .msg_iovlen = message->msg_iovlen};

    for (int ended = 0; have < size && ended <= 0 && !faden__pause(use, &pause);) {
        ended = faden__sockets()->poll_now(use->fd, POLLRDHUP);
        if (ended > 0 && only_error_left(use->fd, ended, have))
            break;
        ssize_t result = receive_message(use, &again, flags);
        if (result <= 0)
            break;
        have = result;
    }
    return have;
}

/* MSG_WAITALL is done here, a piece at a time, so that a cancel cannot lose what has arrived. Like
 * the kernel's, it stops after bytes that carry control data. */
static ssize_t receive_all(const struct faden__use *use, struct msghdr *message, int flags)
{
    struct faden__vector vector = {.iov = message->msg_iov, .count = message->msg_iovlen};
    size_t control_size = message->msg_controllen;

    ssize_t last = receive_message(use, message, flags), have = last;
    if (have <= 0 || (flags & NEVER_WAITS) || faden__socket_option(use->fd, SO_TYPE) != SOCK_STREAM)
        return have;
    ssize_t size = faden__vector_size(vector.iov, vector.count);
    if (flags & MSG_PEEK)
        return peek_all(use, message, flags, size, have);

    while (have < size && !message->msg_controllen) {
        int events = faden__await(use, POLLIN);
        if (events < 0 || only_error_left(use->fd, events, 0) || faden__use_status(use))
            break;
        struct msghdr piece = faden__vector_advance(&vector, (size_t)last);
        piece.msg_control = message->msg_control;
        piece.msg_controllen = control_size;
        last = receive_message(use, &piece, flags);
        if (last <= 0)
            break;
        have += last;
        message->msg_controllen = piece.msg_controllen;
        message->msg_flags |= piece.msg_flags;
    }
    return have;
}

ssize_t faden_recvmsg(int fd, struct msghdr *message, int flags)
{
    struct faden__use use;
    ssize_t result = faden__use_begin(&use, fd, FADEN__SHARE);
    if (result)
        return result;
    flags |= MSG_CMSG_CLOEXEC;
    result = flags & MSG_WAITALL ? receive_all(&use, message, flags & ~MSG_WAITALL)
                                 : receive_message(&use, message, flags);
    if (result >= 0)
        message->msg_flags &= ~MSG_CMSG_CLOEXEC; /* the kernel echoes it */
    faden__use_end(&use);
    return result;
}

ssize_t faden_recv(int fd, void *buf, size_t size, int flags)
{
    if (flags & MSG_WAITALL) {
        struct msghdr message = {.msg_iov = &(struct iovec){buf, size}, .msg_iovlen = 1};
        return faden_recvmsg(fd, &message, flags);
    }
    struct faden__use use;
    ssize_t result = faden__use_begin(&use, fd, FADEN__SHARE);
    if (result)
        return result;
    result = receive_bytes(&use, buf, size, flags);
    faden__use_end(&use);
    return result;
}
