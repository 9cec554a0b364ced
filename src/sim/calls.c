#include "sim/calls.h"

#include "sim/datagram.h"
#include "sim/event.h"
#include "sim/listener.h"
#include "sim/port.h"
#include "sim/stream.h"

#include <faden/error.h>

#include <limits.h>
#include <strings.h>

static const struct faden__sockets *const kernel = &faden__kernel_sockets;

/* Returns 0, -EBADF, or -ECANCELED if the socket's host has crashed. */
static int find(struct faden__sim_socket **socket, int fd)
{
    *socket = faden__sim_socket_of(faden__sim_here(), fd);
    if (!*socket)
        return -EBADF;
    return (*socket)->host->is_down ? -ECANCELED : 0;
}

/* What a host sends to itself has arrived when the call returns, as on Linux. Gives back result. */
static ssize_t settled(ssize_t result)
{
    faden__sim_events_fire(faden__sim_here());
    return result;
}

int faden__sim_refuse_real_network(int fd)
{
    int family = faden__socket_option(fd, SO_DOMAIN);
    return family == AF_INET || family == AF_INET6 ? -ENETUNREACH : 0;
}

static int open_socket(int family, int type)
{
    struct faden__sim_host *host = faden__sim_this_host();
    if (family != AF_INET && family != AF_INET6 && family != AF_UNIX)
        return -EAFNOSUPPORT;
    if (type != SOCK_STREAM && (type != SOCK_DGRAM || family == AF_UNIX))
        return -ESOCKTNOSUPPORT;
    int error = host->is_down ? -ECANCELED : faden__sim_reserve_descriptor(host->sim);
    if (error)
        return error;
    struct faden__sim_socket *socket = faden__sim_socket_new(
        host, family,
        type == SOCK_STREAM ? &faden__sim_stream_protocol : &faden__sim_datagram_protocol);
    return socket ? faden__sim_socket_open(socket) : -ENOMEM;
}

static int bind_socket(int fd, const struct sockaddr *given, socklen_t length)
{
    if (!faden__sim_is_simulated(fd))
        return kernel->bind(fd, given, length);
    struct faden__sim_socket *socket;
    struct faden__sim_address address;
    int error = find(&socket, fd);
    if (error || (error = faden__sim_address_import(&address, socket->family, given, length)))
        return error;
    return faden__sim_bind(socket, address);
}

static int listen_on(int fd, int backlog)
{
    if (!faden__sim_is_simulated(fd))
        return kernel->listen(fd, backlog);
    struct faden__sim_socket *socket;
    int error = find(&socket, fd);
    return error ? error : faden__sim_listen(socket, backlog);
}

static int connect_socket(int fd, const struct sockaddr *given, socklen_t length)
{
    if (!faden__sim_is_simulated(fd)) {
        int refusal = faden__sim_refuse_real_network(fd);
        return refusal ? refusal : kernel->connect(fd, given, length);
    }
    struct faden__sim_socket *socket;
    struct faden__sim_address address;
    int error = find(&socket, fd);
    if (error || (error = faden__sim_address_import(&address, socket->family, given, length)))
        return error;
    return (int)settled(socket->protocol->connect(socket, address));
}

static int shut_down(int fd, int how)
{
    if (!faden__sim_is_simulated(fd)) {
        int refusal = faden__sim_refuse_real_network(fd);
        return refusal ? refusal : kernel->shutdown(fd, how);
    }
    struct faden__sim_socket *socket;
    int result = find(&socket, fd);
    if (result)
        return result;
    if (how != SHUT_RD && how != SHUT_WR && how != SHUT_RDWR)
        return -EINVAL;
    result = socket->protocol->shutdown(socket, how != SHUT_WR, how != SHUT_RD);
    faden__sim_notify(socket);
    return (int)settled(result);
}

static int close_socket(int fd)
{
    if (!faden__sim_is_simulated(fd))
        return kernel->close(fd);
    struct faden__sim_socket *socket;
    if (find(&socket, fd) == -EBADF)
        return -EBADF;
    faden__sim_socket_close(socket);
    return (int)settled(0);
}

static int name(int fd, bool of_peer, struct sockaddr *address, socklen_t *length)
{
    if (!faden__sim_is_simulated(fd))
        return kernel->name(fd, of_peer, address, length);
    struct faden__sim_socket *socket;
    int error = find(&socket, fd);
    if (error)
        return error;
    if (of_peer && !socket->protocol->has_peer(socket))
        return -ENOTCONN;
    faden__sim_address_export(of_peer ? &socket->remote : &socket->local, socket->family, address,
                              length);
    return 0;
}

static int get_option(int fd, int level, int option, void *value, socklen_t *length)
{
    if (!faden__sim_is_simulated(fd))
        return kernel->get_option(fd, level, option, value, length);
    struct faden__sim_socket *socket;
    int error = find(&socket, fd);
    return error ? error : faden__sim_get_option(socket, level, option, value, length);
}

static int set_option(int fd, int level, int option, const void *value, socklen_t length)
{
    if (!faden__sim_is_simulated(fd))
        return kernel->set_option(fd, level, option, value, length);
    struct faden__sim_socket *socket;
    int error = find(&socket, fd);
    return error ? error
                 : (int)settled(faden__sim_set_option(socket, level, option, value, length));
}

static int poll_now(int fd, short events)
{
    if (!faden__sim_is_simulated(fd))
        return kernel->poll_now(fd, events);
    struct faden__sim_socket *socket;
    int result = find(&socket, fd);
    if (result)
        return result;
    result = faden__sim_poll(socket, events);
    return result ? result : -EAGAIN;
}

static ssize_t transfer(struct faden__sim_socket *socket, const struct faden__request *request)
{
    const enum faden__operation operation = request->operation;
    struct iovec bytes = {request->data, request->size};
    struct msghdr plain = {.msg_iov = &bytes, .msg_iovlen = 1};
    struct msghdr *message =
        operation == FADEN__SEND || operation == FADEN__RECV ? &plain : request->data;

    if (request->flags & (MSG_OOB | MSG_ERRQUEUE))
        return -EOPNOTSUPP;
    if ((size_t)message->msg_iovlen > IOV_MAX)
        return -EMSGSIZE;
    if (operation == FADEN__SEND || operation == FADEN__SENDMSG)
        return message->msg_controllen ? -EOPNOTSUPP : socket->protocol->send(socket, message);
    message->msg_flags = 0;
    ssize_t result = socket->protocol->receive(socket, message, request->flags);
    if (result >= 0)
        message->msg_controllen = 0;
    return result;
}

ssize_t faden__sim_try(int fd, const struct faden__request *request)
{
    if (request->operation == FADEN__POLL)
        return poll_now(fd, (short)request->flags);
    struct faden__sim_socket *socket;
    int error = find(&socket, fd);
    if (error)
        return error;
    if (request->operation == FADEN__ACCEPT)
        return faden__sim_accept(socket, request->data, request->length);
    return settled(transfer(socket, request));
}

static ssize_t attempt(int fd, const struct faden__request *request)
{
    if (faden__sim_is_simulated(fd))
        return faden__sim_try(fd, request);
    int refusal = faden__sim_refuse_real_network(fd);
    return refusal ? refusal : kernel->attempt(fd, request);
}

static int unread(int fd)
{
    if (!faden__sim_is_simulated(fd))
        return kernel->unread(fd);
    struct faden__sim_socket *socket;
    int error = find(&socket, fd);
    return error ? error : (int)socket->protocol->unread(socket);
}

static int unacknowledged(int fd)
{
    if (!faden__sim_is_simulated(fd))
        return kernel->unacknowledged(fd);
    struct faden__sim_socket *socket;
    int error = find(&socket, fd);
    return error || !socket->protocol->unacknowledged
               ? error
               : (int)socket->protocol->unacknowledged(socket);
}

static int look_up(const char *host_name, struct in_addr *address)
{
    const struct faden__sim_host *host = faden__sim_host_named(faden__sim_here(), host_name);
    if (host) {
        *address = faden__sim_ip_of(host);
    } else if (strcasecmp(host_name, "localhost") == 0) {
        address->s_addr = htonl(INADDR_LOOPBACK);
    } else {
        FADEN__SIM_TRACE(faden__sim_this_host(), "finds no host named %s", host_name);
        return -FADEN_EDNS_NOT_FOUND;
    }
    return 0;
}

const struct faden__sockets faden__sim_calls = {
    .open = open_socket,
    .bind = bind_socket,
    .listen = listen_on,
    .connect = connect_socket,
    .shutdown = shut_down,
    .close = close_socket,
    .name = name,
    .get_option = get_option,
    .set_option = set_option,
    .attempt = attempt,
    .poll_now = poll_now,
    .unread = unread,
    .unacknowledged = unacknowledged,
    .look_up = look_up,
};
