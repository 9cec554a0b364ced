#define DEFINES_EITHER_NETWORK
#include "io/either-network.h"

#include "io/backend/backend.h"
#include "sim/socket.h"

#include <faden/io.h>

static ssize_t as_libc(ssize_t result)
{
    if (result < 0)
        errno = (int)-result;
    return result < 0 ? -1 : result;
}

static int without_flags(int type)
{
    return type & ~(SOCK_CLOEXEC | SOCK_NONBLOCK);
}

/* The simulator has no Unix sockets but streams. The kernel's work in a simulation too. */
static bool is_simulated_kind(int family, int type)
{
    return faden__is_simulated() && (family != AF_UNIX || without_flags(type) == SOCK_STREAM);
}

int either_socket(int family, int type, int protocol)
{
    if (!is_simulated_kind(family, type))
        return socket(family, type, protocol);
    const int fd = faden__sockets()->open(family, without_flags(type));
    return (int)as_libc(fd < 0 ? fd : faden__adopt(fd, FADEN__SOCKET));
}

int either_socketpair(int family, int type, int protocol, int ends[2])
{
    if (!is_simulated_kind(family, type))
        return socketpair(family, type, protocol, ends);
    struct sockaddr_un address;
    socklen_t length = sizeof address;
    const int listener = either_socket(family, type, protocol);

    ends[0] = either_socket(family, type, protocol);
    ends[1] = -1;
    if (either_listen(listener, 1) == 0 &&
        either_name(listener, false, (struct sockaddr *)&address, &length) == 0 &&
        either_connect(ends[0], (struct sockaddr *)&address, length) == 0) {
        const struct faden__request request = {.operation = FADEN__ACCEPT};
        ends[1] = faden__adopt((int)faden__sockets()->attempt(listener, &request), FADEN__SOCKET);
    }
    either_close(listener);
    return ends[1] < 0 ? -1 : 0;
}

int either_bind(int fd, const struct sockaddr *address, socklen_t length)
{
    return (int)as_libc(faden__sockets()->bind(fd, address, length));
}

int either_listen(int fd, int backlog)
{
    return (int)as_libc(faden__sockets()->listen(fd, backlog));
}

/* Within a host, the handshake is over when the call returns. */
int either_connect(int fd, const struct sockaddr *address, socklen_t length)
{
    if (!faden__sim_is_simulated(fd))
        return connect(fd, address, length);
    const int result = faden__sockets()->connect(fd, address, length);
    const bool has_ended = result == -EINPROGRESS && faden__sockets()->poll_now(fd, POLLOUT) > 0;
    return (int)as_libc(has_ended ? -faden__socket_option(fd, SO_ERROR) : result);
}

int either_name(int fd, int of_peer, struct sockaddr *address, socklen_t *length)
{
    return (int)as_libc(faden__sockets()->name(fd, of_peer, address, length));
}

int either_getsockopt(int fd, int level, int option, void *value, socklen_t *length)
{
    return (int)as_libc(faden_getsockopt(fd, level, option, value, length));
}

int either_setsockopt(int fd, int level, int option, const void *value, socklen_t length)
{
    return (int)as_libc(faden_setsockopt(fd, level, option, value, length));
}

int either_shutdown(int fd, int how)
{
    return (int)as_libc(faden_shutdown(fd, how));
}

int either_close(int fd)
{
    return faden__sim_is_simulated(fd) ? (int)as_libc(faden_close(fd)) : close(fd);
}

static ssize_t attempt(int fd, enum faden__operation operation, void *buf, size_t size, int flags)
{
    return as_libc(
        faden__sockets()->attempt(fd, &(struct faden__request){operation, flags, buf, size, NULL}));
}

ssize_t either_recv(int fd, void *buf, size_t size, int flags)
{
    return faden__sim_is_simulated(fd) ? attempt(fd, FADEN__RECV, buf, size, flags)
                                       : recv(fd, buf, size, flags);
}

ssize_t either_send(int fd, const void *buf, size_t size, int flags)
{
    return faden__sim_is_simulated(fd) ? attempt(fd, FADEN__SEND, (void *)buf, size, flags)
                                       : send(fd, buf, size, flags);
}

ssize_t either_read(int fd, void *buf, size_t size)
{
    return faden__sim_is_simulated(fd) ? either_recv(fd, buf, size, 0) : read(fd, buf, size);
}

ssize_t either_write(int fd, const void *buf, size_t size)
{
    return faden__sim_is_simulated(fd) ? either_send(fd, buf, size, 0) : write(fd, buf, size);
}
