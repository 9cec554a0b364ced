/* Making and ending connections, and waiting for readiness. */
#include "io/socket.h"

#include "io/backend/backend.h"
#include "io/standard.h"

#include <faden/io.h>

#include <fcntl.h>
#include <netinet/in.h>
#include <netinet/tcp.h>

enum {
    ACCEPT_FLAGS = SOCK_CLOEXEC | SOCK_NONBLOCK
};

int faden__make_non_blocking(const struct faden__use *use)
{
    if (use->kind == FADEN__SOCKET)
        return 0;
    int type = faden__socket_option(use->fd, SO_TYPE);
    if (type < 0)
        return type;
    FADEN__KEEP_ERRNO;
    int flags = fcntl(use->fd, F_GETFL);
    if (flags < 0 || (!(flags & O_NONBLOCK) && fcntl(use->fd, F_SETFL, flags | O_NONBLOCK)))
        return -errno;
    return 0;
}

static int adopt_connection(const struct faden__use *listener, int fd)
{
    fd = faden__above_standard(fd);
    if (fd < 0)
        return fd;
    /* Our own listeners pass the option on. It fails, harmlessly, on anything but TCP. */
    if (listener->kind != FADEN__SOCKET)
        faden__socket_set(fd, IPPROTO_TCP, TCP_NODELAY, 1);
    return faden__adopt(fd, FADEN__SOCKET);
}

int faden__accept_now(const struct faden__use *listener)
{
    static const struct faden__request request = {.operation = FADEN__ACCEPT,
                                                  .flags = ACCEPT_FLAGS};
    return adopt_connection(listener, (int)faden__sockets()->attempt(listener->fd, &request));
}

/* A client that gave up while it was in the backlog is no concern of the caller's. */
static int take_connection(const struct faden__use *use, struct sockaddr *addr, socklen_t *len)
{
    struct faden__request request = {
        .operation = FADEN__ACCEPT, .flags = ACCEPT_FLAGS, .data = addr, .length = len};
    int result;
    do
        result = (int)faden__perform(use, &request);
    while (result == -ECONNABORTED && !(result = faden__use_status(use)));
    return adopt_connection(use, result);
}

int faden_accept(int fd, struct sockaddr *addr, socklen_t *len)
{
    struct faden__use use;
    int result = faden__use_begin(&use, fd, FADEN__SHARE);
    if (result)
        return result;
    if (!(result = faden__make_non_blocking(&use)))
        result = take_connection(&use, addr, len);
    faden__use_end(&use);
    return result;
}

static int finish_connecting(const struct faden__use *use)
{
    int events = faden__await(use, POLLOUT);
    if (events < 0)
        return events;
    if (events == POLLOUT)
        return 0;
    int error = faden__socket_option(use->fd, SO_ERROR);
    return error < 0 ? error : -error;
}

/* A Unix socket whose peer's backlog is full gives EAGAIN, and no event when there is room. */
static int connect_socket(const struct faden__use *use, const struct sockaddr *addr, socklen_t len)
{
    for (faden_time pause = 0;;) {
        int result = faden__sockets()->connect(use->fd, addr, len);
        if (result == -EINPROGRESS)
            return finish_connecting(use);
        if (result != -EAGAIN || addr->sa_family != AF_UNIX)
            return result;
        int status = faden__pause(use, &pause);
        if (status)
            return status;
    }
}

int faden_connect(int fd, const struct sockaddr *addr, socklen_t len)
{
    struct faden__use use;
    int result = faden__use_begin(&use, fd, FADEN__SHARE);
    if (result)
        return result;
    if (!(result = faden__make_non_blocking(&use)))
        result = connect_socket(&use, addr, len);
    faden__use_end(&use);
    return result;
}

int faden_shutdown(int fd, int how)
{
    return faden__sockets()->shutdown(fd, how);
}

int faden_getsockopt(int fd, int level, int option, void *value, socklen_t *len)
{
    return faden__sockets()->get_option(fd, level, option, value, len);
}

int faden_setsockopt(int fd, int level, int option, const void *value, socklen_t len)
{
    return faden__sockets()->set_option(fd, level, option, value, len);
}

int faden_poll(int fd, short events)
{
    struct faden__use use;
    int result = faden__use_begin(&use, fd, FADEN__SHARE);
    if (result)
        return result;
    result = faden__await(&use, (unsigned short)events);
    faden__tsan_acquire(&faden__io_order);
    faden__use_end(&use);
    return result;
}
