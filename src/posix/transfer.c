/* read and write on any descriptor. Sockets are tried first, and files go straight to libc. That
 * leaves pipes, terminals and the like, which are called once poll says that they are ready. */
#include "posix/transfer.h"

#include "base/own-call.h"
#include "base/result.h"
#include "posix/buffers.h"
#include "posix/wait.h"

#include <fcntl.h>
#include <limits.h>
#include <sys/stat.h>
#include <termios.h>
#include <unistd.h>

struct call {
    int fd;
    bool writes;
    const struct iovec *iov;
    int count;
};

/* Some devices treat a vector differently, even if it has one part. */
static ssize_t call_libc(void *arg)
{
    const struct call *call = arg;
    const struct iovec *iov = call->iov;
    if (call->count == 1)
        return faden__outcome(call->writes
                                  ? FADEN__OWN(write(call->fd, iov->iov_base, iov->iov_len))
                                  : FADEN__OWN(read(call->fd, iov->iov_base, iov->iov_len)));
    return faden__outcome(call->writes ? FADEN__OWN(writev(call->fd, iov, call->count))
                                       : FADEN__OWN(readv(call->fd, iov, call->count)));
}

/* The bytes in all its buffers, or 0 if libc will refuse the vector. */
static size_t size_of(const struct call *call)
{
    size_t size = 0;
    if (!call->iov || call->count > IOV_MAX)
        return 0;
    for (int i = 0; i < call->count; i++)
        if (__builtin_add_overflow(size, call->iov[i].iov_len, &size))
            return 0;
    return size;
}

/* Such a terminal ends a read after a time of its own, which poll knows nothing of. */
static bool times_its_reads(int fd)
{
    struct termios mode;
    return tcgetattr(fd, &mode) == 0 && !(mode.c_lflag & ICANON) && mode.c_cc[VMIN] == 0;
}

static bool waits_for_readiness(const struct call *call, mode_t type)
{
    if (S_ISREG(type) || S_ISDIR(type) || S_ISBLK(type))
        return false;
    int flags = fcntl(call->fd, F_GETFL);
    if (flags < 0 || (flags & O_NONBLOCK) ||
        (flags & (O_WRONLY | O_RDWR)) == (call->writes ? O_RDONLY : O_WRONLY))
        return false;
    return call->writes || !S_ISCHR(type) || !times_its_reads(call->fd);
}

/* A pipe that is ready has room for PIPE_BUF bytes, but perhaps for no more. */
static ssize_t write_in_pieces(const struct call *call, struct faden__descriptor_wait *wait)
{
    struct faden__buffers rest = {.iov = call->iov, .count = (size_t)call->count};
    ssize_t done = 0;
    for (faden__buffers_skip(&rest, 0); rest.count; wait->in_vain = false) {
        struct iovec piece = faden__buffers_first(&rest);
        piece.iov_len = piece.iov_len < PIPE_BUF ? piece.iov_len : PIPE_BUF;
        ssize_t result =
            faden__call_when_ready(wait, call_libc, &(struct call){call->fd, true, &piece, 1});
        if (result < 0)
            return done ? done : result;
        done += result;
        faden__buffers_skip(&rest, (size_t)result);
        faden__share_worker(call->fd);
    }
    return done;
}

static ssize_t transfer(struct call *call)
{
    FADEN__KEEP_ERRNO;
    size_t size = size_of(call);
    if (!size)
        return call_libc(call);

    struct msghdr message = {.msg_iov = (struct iovec *)call->iov};
    message.msg_iovlen = (__typeof__(message.msg_iovlen))call->count;
    ssize_t result = call->writes ? faden__posix_send(call->fd, &message, 0)
                                  : faden__posix_receive_bytes(call->fd, call->iov, call->count, 0);
    if (result != -ENOTSOCK)
        return result;

    struct stat file;
    if (fstat(call->fd, &file) || !waits_for_readiness(call, file.st_mode))
        return call_libc(call);
    struct faden__descriptor_wait wait = {.fd = call->fd,
                                          .events = call->writes ? POLLOUT : POLLIN};
    if (call->writes && S_ISFIFO(file.st_mode) && size > PIPE_BUF)
        return write_in_pieces(call, &wait);
    return faden__call_when_ready(&wait, call_libc, call);
}

ssize_t faden__posix_read(int fd, const struct iovec *iov, int count)
{
    return transfer(&(struct call){fd, false, iov, count});
}

ssize_t faden__posix_write(int fd, const struct iovec *iov, int count)
{
    return transfer(&(struct call){fd, true, iov, count});
}
