/* The stand-ins for connect and accept. */
#include "posix/libc.h"

#include "base/result.h"
#include "posix/block.h"
#include "posix/interrupt.h"
#include "posix/sockaddr.h"
#include "posix/wait.h"

#include <fcntl.h>

STANDS_IN_FOR(connect);
STANDS_IN_FOR(accept);
STANDS_IN_FOR(accept4);

/* The socket has its own flags back before anybody else runs. */
static int try_to_connect(int fd, const struct sockaddr *address, socklen_t length)
{
    int flags = fcntl(fd, F_GETFL);
    if (flags < 0 || fcntl(fd, F_SETFL, flags | O_NONBLOCK))
        return -errno;
    int result = (int)faden__outcome(LIBC(connect)(fd, address, length));
    fcntl(fd, F_SETFL, flags);
    return result;
}

/* EAGAIN means that a Unix socket's peer has a full backlog. */
static bool is_under_way(int result, const struct sockaddr *address)
{
    return result == -EINPROGRESS || result == -EALREADY ||
           (result == -EAGAIN && address->sa_family == AF_UNIX);
}

/* Connecting again fetches the outcome, and leaves the socket just as a blocking connect would. */
static int connect_or_park(int fd, const struct sockaddr *address, socklen_t length)
{
    FADEN__KEEP_ERRNO;
    if (faden_status())
        return faden__give_up();
    if (faden__in_simulation())
        return -ENETUNREACH;
    if (!faden__blocks(fd) || faden__option_of(fd, SO_TYPE) < 0)
        return (int)faden__outcome(LIBC(connect)(fd, address, length));

    struct faden__descriptor_wait wait = {
        .fd = fd, .events = POLLOUT, .timeout_option = SO_SNDTIMEO};
    int first = try_to_connect(fd, address, length), result = first;
    while (is_under_way(result, address)) {
        int events = faden__wait_to_retry(&wait);
        if (events < 0)
            return events == -EAGAIN ? first : events;
        result = try_to_connect(fd, address, length);
    }
    return result;
}

int connect(int fd, FADEN__CONST_SOCKADDR to, socklen_t length)
{
    if (!faden__intercepts())
        return LIBC(connect)(fd, to, length);
    return (int)faden__as_libc(connect_or_park(fd, FADEN__ADDRESS_IN(to), length));
}

struct acceptance {
    int listener;
    struct sockaddr *address;
    socklen_t *length;
    int flags;
};

static ssize_t accept_now(void *arg)
{
    const struct acceptance *call = arg;
    return faden__outcome(LIBC(accept4)(call->listener, call->address, call->length, call->flags));
}

static ssize_t accept_or_park(struct acceptance *call)
{
    FADEN__KEEP_ERRNO;
    if (faden__is_out_of_reach(call->listener))
        return -ENETUNREACH;
    if (!faden__blocks(call->listener) || faden__option_of(call->listener, SO_ACCEPTCONN) <= 0 ||
        (call->flags & ~(SOCK_CLOEXEC | SOCK_NONBLOCK)))
        return accept_now(call);

    faden__share_worker(call->listener);
    if (faden_status())
        return faden__give_up();
    struct faden__descriptor_wait wait = {
        .fd = call->listener, .events = POLLIN, .timeout_option = SO_RCVTIMEO};
    return faden__call_when_ready(&wait, accept_now, call);
}

int accept4(int listener, FADEN__SOCKADDR from, socklen_t *length, int flags)
{
    if (!faden__intercepts())
        return LIBC(accept4)(listener, from, length, flags);
    struct acceptance call = {listener, FADEN__ADDRESS_IN(from), length, flags};
    return (int)faden__as_libc(accept_or_park(&call));
}

int accept(int listener, FADEN__SOCKADDR from, socklen_t *length)
{
    if (!faden__intercepts())
        return LIBC(accept)(listener, from, length);
    return accept4(listener, from, length, 0);
}
