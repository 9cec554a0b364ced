/* The kernel's socket operations. They leave errno alone. */
#include "io/backend/kernel.h"

#include "base/libc.h"
#include "base/own-call.h"
#include "io/sigpipe.h"
#include "io/standard.h"
#include "sched/wait.h"

#include <linux/sockios.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/sendfile.h>
#include <unistd.h>

static int open_socket(int family, int type)
{
    FADEN__KEEP_ERRNO;
    int fd = (int)faden__outcome(socket(family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
    return faden__above_standard(fd);
}

static int bind_socket(int fd, const struct sockaddr *address, socklen_t length)
{
    FADEN__KEEP_ERRNO;
    return (int)faden__outcome(bind(fd, address, length));
}

static int listen_on(int fd, int backlog)
{
    FADEN__KEEP_ERRNO;
    return (int)faden__outcome(listen(fd, backlog));
}

/* An interrupted connect goes on in the background. */
static int start_connecting(int fd, const struct sockaddr *address, socklen_t length)
{
    FADEN__KEEP_ERRNO;
    int result = (int)faden__outcome(FADEN__OWN(connect(fd, address, length)));
    return result == -EINTR ? -EINPROGRESS : result;
}

static int shut_down(int fd, int how)
{
    FADEN__KEEP_ERRNO;
    return (int)faden__outcome(shutdown(fd, how));
}

/* Linux frees the number whatever close returns, so being interrupted is no failure. */
static int close_descriptor(int fd)
{
    FADEN__KEEP_ERRNO;
    return close(fd) && errno != EINTR ? -errno : 0;
}

static int find_name(int fd, bool of_peer, struct sockaddr *address, socklen_t *length)
{
    FADEN__KEEP_ERRNO;
    return (int)faden__outcome(of_peer ? getpeername(fd, address, length)
                                       : getsockname(fd, address, length));
}

static int get_option(int fd, int level, int option, void *value, socklen_t *length)
{
    FADEN__KEEP_ERRNO;
    return (int)faden__outcome(getsockopt(fd, level, option, value, length));
}

static int set_option(int fd, int level, int option, const void *value, socklen_t length)
{
    FADEN__KEEP_ERRNO;
    return (int)faden__outcome(setsockopt(fd, level, option, value, length));
}

static ssize_t attempt(int fd, const struct faden__request *request)
{
    return faden__kernel_attempt(fd, request);
}

static int poll_now(int fd, short events)
{
    FADEN__KEEP_ERRNO;
    struct pollfd entry = {.fd = fd, .events = events};
    int count = (int)faden__outcome(TEMP_FAILURE_RETRY(FADEN__OWN(poll(&entry, 1, 0))));
    if (count <= 0)
        return count ? count : -EAGAIN;
    return entry.revents == POLLNVAL ? -EBADF : (unsigned short)entry.revents;
}

static int count_unread(int fd)
{
    FADEN__KEEP_ERRNO;
    int count;
    return ioctl(fd, FIONREAD, &count) ? -errno : count;
}

/* A Unix socket puts its output straight into the peer's queue, and counts something else. */
/* The kernel delays acknowledgements in real time, which no wait on the virtual clock lets pass. So
 * there, what has been sent counts as acknowledged. */
static int count_unacknowledged(int fd)
{
    FADEN__KEEP_ERRNO;
    const struct faden_fiber *self = faden__self();
    bool is_virtual = self && self->worker->runtime->config.virtual_clock;
    int count;
    if (ioctl(fd, is_virtual ? SIOCOUTQNSD : SIOCOUTQ, &count))
        return -errno;
    return count > 0 && faden__socket_option(fd, SO_DOMAIN) == AF_UNIX ? 0 : count;
}

static ssize_t send_file(int fd, int file, int64_t offset, size_t size)
{
    FADEN__KEEP_ERRNO;
    off_t position = offset;
    struct faden__sigpipe before = faden__sigpipe_hold();
    ssize_t sent = faden__outcome(TEMP_FAILURE_RETRY(sendfile(fd, file, &position, size)));
    /* A short count may hide a broken connection, for which the signal was raised all the same. */
    faden__sigpipe_release(before, sent == -EPIPE || (sent > 0 && (size_t)sent < size));
    return sent;
}

const struct faden__sockets faden__kernel_sockets = {
    .open = open_socket,
    .bind = bind_socket,
    .listen = listen_on,
    .connect = start_connecting,
    .shutdown = shut_down,
    .close = close_descriptor,
    .name = find_name,
    .get_option = get_option,
    .set_option = set_option,
    .attempt = attempt,
    .poll_now = poll_now,
    .unread = count_unread,
    .unacknowledged = count_unacknowledged,
    .send_file = send_file,
};

ssize_t faden__kernel_attempt_past_shutdown(int fd, const struct faden__request *request)
{
    enum faden__operation operation = request->operation;
    if (operation != FADEN__RECV && operation != FADEN__RECVMSG && operation != FADEN__ACCEPT)
        return -EAGAIN;
    int events = poll_now(fd, POLLRDHUP);
    if (events < 0 || !(events & POLLRDHUP))
        return -EAGAIN;
    ssize_t result = attempt(fd, request);
    if (result != -EAGAIN)
        return result;
    if (operation == FADEN__RECVMSG) {
        struct msghdr *message = request->data;
        message->msg_namelen = 0;
        message->msg_controllen = 0;
        message->msg_flags = 0;
    }
    return operation == FADEN__ACCEPT ? -EINVAL : 0;
}
