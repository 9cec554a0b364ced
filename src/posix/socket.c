/* Transfers on sockets. MSG_DONTWAIT makes each try return at once, whatever the socket's flags. */
#include "posix/transfer.h"

#include "base/own-call.h"
#include "base/result.h"
#include "posix/buffers.h"
#include "posix/interrupt.h"
#include "posix/wait.h"

#include <sys/ioctl.h>

struct transfer {
    struct faden__descriptor_wait wait;
    bool sends;
    bool is_bare; /* it has no address or control data, and nobody wants its msg_flags */
    int flags;
    struct msghdr message; /* as the caller gave it */
    struct msghdr last;    /* as the last try that succeeded left it */
    struct faden__buffers rest;
    size_t done;
};

/* The kernel is quicker with a bare buffer than with a message. */
static ssize_t call_libc(const struct transfer *transfer, struct msghdr *message)
{
    int fd = transfer->wait.fd;
    int flags = transfer->flags | MSG_DONTWAIT | (transfer->sends ? MSG_NOSIGNAL : 0);
    if (!transfer->is_bare || message->msg_iovlen != 1)
        return transfer->sends ? FADEN__OWN(sendmsg(fd, message, flags))
                               : FADEN__OWN(recvmsg(fd, message, flags));

    const struct iovec *iov = message->msg_iov;
    return transfer->sends ? FADEN__OWN(send(fd, iov->iov_base, iov->iov_len, flags))
                           : FADEN__OWN(recv(fd, iov->iov_base, iov->iov_len, flags));
}

/* A send's address and control data go out once, with the first byte. */
static ssize_t try_once(struct transfer *transfer)
{
    struct msghdr message =
        transfer->done && transfer->sends ? (struct msghdr){0} : transfer->message;
    struct iovec part;
    if (transfer->done) {
        part = faden__buffers_first(&transfer->rest);
        message.msg_iov = &part;
        message.msg_iovlen = 1;
    }

    ssize_t result = call_libc(transfer, &message);
    if (result >= 0)
        transfer->last = message;
    return faden__outcome(result);
}

static bool may_wait(const struct transfer *transfer)
{
    int never = MSG_DONTWAIT | (transfer->sends ? 0 : MSG_OOB | MSG_ERRQUEUE);
    return transfer->wait.has_begun ||
           (!(transfer->flags & never) && faden__blocks(transfer->wait.fd));
}

static bool has_brought_descriptors(const struct msghdr *message)
{
    const struct cmsghdr *control = CMSG_FIRSTHDR(message);
    return (message->msg_flags & MSG_CTRUNC) ||
           (control && control->cmsg_level == SOL_SOCKET && control->cmsg_type == SCM_RIGHTS);
}

/* Whether the blocking call would go on, now that it has moved some bytes but not all. */
static bool wants_the_rest(const struct transfer *transfer)
{
    if (!transfer->sends &&
        (!(transfer->flags & MSG_WAITALL) || has_brought_descriptors(&transfer->last) ||
         faden__option_of(transfer->wait.fd, SO_TYPE) != SOCK_STREAM))
        return false;
    return may_wait(transfer);
}

/* Another try would use up the error, which libc leaves for the next call. */
static bool has_broken(const struct transfer *transfer, int events)
{
    int waiting = 0;
    return (events & POLLERR) && (events & POLLHUP) &&
           (transfer->sends || ioctl(transfer->wait.fd, FIONREAD, &waiting) || !waiting);
}

/* A peek starts again from the first byte each time. Returns whether the call is complete. */
static bool advance(struct transfer *transfer, size_t size)
{
    struct faden__buffers rest = transfer->rest;
    faden__buffers_skip(&rest, size);
    if (transfer->sends || !(transfer->flags & MSG_PEEK)) {
        transfer->rest = rest;
        transfer->done += size;
        transfer->wait.in_vain = false;
    }
    return !size || !rest.count || !wants_the_rest(transfer);
}

/* Returns the result of the last try or wait. transfer->done counts what has moved for good. */
static ssize_t keep_trying(struct transfer *transfer)
{
    for (int events = 0;;) {
        if (faden_status() && faden__cut(transfer->wait.fd))
            return faden__give_up();
        ssize_t result = try_once(transfer);
        if (result >= 0 ? advance(transfer, (size_t)result)
                        : result != -EAGAIN || !may_wait(transfer))
            return result;

        bool has_peeked = result > 0 && !transfer->done;
        if (result > 0 && !has_peeked && !transfer->rest.used)
            continue; /* one buffer is complete, and the next may fit too */
        if ((events & POLLRDHUP) && (has_peeked || result < 0))
            return has_peeked ? result : 0; /* nothing more can come */
        if ((events = faden__wait_to_retry(&transfer->wait)) < 0)
            return has_peeked && events == -EAGAIN ? result : events;
        if (transfer->done && has_broken(transfer, events))
            return 0;
    }
}

/* A short count on a connection that was cut would only invite the caller to go on. */
static ssize_t run(struct transfer *transfer)
{
    FADEN__KEEP_ERRNO;
    if (faden__is_out_of_reach(transfer->wait.fd))
        return -ENETUNREACH;
    transfer->rest = (struct faden__buffers){.iov = transfer->message.msg_iov,
                                             .count = (size_t)transfer->message.msg_iovlen};
    if (!(transfer->flags & MSG_DONTWAIT))
        faden__share_worker(transfer->wait.fd);
    ssize_t result = keep_trying(transfer);
    if (!transfer->done || (result == -ECONNABORTED && faden__cut(transfer->wait.fd)))
        return result;
    return (ssize_t)transfer->done;
}

ssize_t faden__posix_send(int fd, const struct msghdr *message, int flags)
{
    /* It connects too, and then MSG_DONTWAIT would change its result. */
    if ((flags & MSG_FASTOPEN) && !faden_status() && !faden__is_out_of_reach(fd)) {
        FADEN__KEEP_ERRNO;
        return faden__outcome(FADEN__OWN(sendmsg(fd, message, flags | MSG_NOSIGNAL)));
    }
    struct transfer transfer = {
        .wait = {.fd = fd, .events = POLLOUT, .timeout_option = SO_SNDTIMEO},
        .sends = true,
        .is_bare = !message->msg_name && !message->msg_controllen,
        .flags = flags,
        .message = *message,
    };
    return run(&transfer);
}

static ssize_t receive(int fd, struct msghdr *message, int flags, bool is_bare)
{
    struct transfer transfer = {
        .wait = {.fd = fd, .events = POLLIN | POLLRDHUP, .timeout_option = SO_RCVTIMEO},
        .is_bare = is_bare,
        .flags = flags,
        .message = *message,
    };
    ssize_t result = run(&transfer);
    if (result >= 0) {
        message->msg_namelen = transfer.last.msg_namelen;
        message->msg_controllen = transfer.last.msg_controllen;
        message->msg_flags = transfer.last.msg_flags;
    }
    return result;
}

ssize_t faden__posix_receive(int fd, struct msghdr *message, int flags)
{
    return receive(fd, message, flags, false);
}

ssize_t faden__posix_receive_bytes(int fd, const struct iovec *iov, int count, int flags)
{
    struct msghdr message = {.msg_iov = (struct iovec *)iov};
    message.msg_iovlen = (__typeof__(message.msg_iovlen))count;
    return receive(fd, &message, flags, true);
}
