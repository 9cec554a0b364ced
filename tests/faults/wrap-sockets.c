/* Sockets, and a resolver that asks nobody. */
#include "faults/inject.h"

#include <faden/error.h>

#include <netdb.h>
#include <sys/socket.h>

/* There is no EAGAIN and no short read: each is a promise of an event, which would never come. */
#define TRANSFER_FAULTS                       \
    {.error = ECONNRESET}, {.error = ENOMEM}, \
    {                                         \
        EINTR, .demand = WORK                 \
    }
#define SEND_FAULT(call) FAULT(call, TRANSFER_FAULTS, {SHORT_COUNT, .demand = WORK})

WRAP(socket, int, int family, int type, int protocol)
{
    int error = FAULT("socket", {.error = EMFILE}, {.error = EAFNOSUPPORT});
    return fails_with(error) ? -1 : REAL(socket)(family, type, protocol);
}

WRAP(bind, int, int fd, const struct sockaddr *address, socklen_t length)
{
    int error = FAULT("bind", {.error = EADDRINUSE}, {.error = EACCES});
    return fails_with(error) ? -1 : REAL(bind)(fd, address, length);
}

WRAP(listen, int, int fd, int backlog)
{
    int error = FAULT("listen", {EADDRINUSE, .demand = REPORT});
    return fails_with(error) ? -1 : REAL(listen)(fd, backlog);
}

/* A Unix socket answers EAGAIN while its peer's backlog is full. */
WRAP(connect, int, int fd, const struct sockaddr *address, socklen_t length)
{
    int error = address->sa_family == AF_UNIX
                    ? FAULT("connect", {.error = ENOMEM}, {.error = EAGAIN})
                    : FAULT("connect to IP", {.error = ECONNREFUSED}, {.error = EADDRNOTAVAIL});
    return fails_with(error) ? -1 : REAL(connect)(fd, address, length);
}

WRAP(accept4, int, int fd, struct sockaddr *address, socklen_t *length, int flags)
{
    int error = FAULT("accept", {EMFILE, .repeats = 1}, {ECONNABORTED, .demand = WORK},
                      {EINTR, .demand = WORK});
    return fails_with(error) ? -1 : REAL(accept4)(fd, address, length, flags);
}

WRAP(shutdown, int, int fd, int how)
{
    return fails_with(FAULT("shutdown", {.error = ENOTCONN})) ? -1 : REAL(shutdown)(fd, how);
}

WRAP(setsockopt, int, int fd, int level, int option, const void *value, socklen_t length)
{
    int error = FAULT("setsockopt", {.error = ENOBUFS});
    return fails_with(error) ? -1 : REAL(setsockopt)(fd, level, option, value, length);
}

WRAP(getsockname, int, int fd, struct sockaddr *address, socklen_t *length)
{
    int error = FAULT("getsockname", {.error = ENOBUFS});
    return fails_with(error) ? -1 : REAL(getsockname)(fd, address, length);
}

WRAP(getpeername, int, int fd, struct sockaddr *address, socklen_t *length)
{
    int error = FAULT("getpeername", {.error = ENOTCONN});
    return fails_with(error) ? -1 : REAL(getpeername)(fd, address, length);
}

WRAP(recv, ssize_t, int fd, void *buf, size_t size, int flags)
{
    int error = on_socket(fd, FAULT("recv", TRANSFER_FAULTS));
    return fails_with(error) ? -1 : REAL(recv)(fd, buf, size, flags);
}

WRAP(send, ssize_t, int fd, const void *buf, size_t size, int flags)
{
    int error = on_socket(fd, SEND_FAULT("send"));
    return fails_with(error) ? -1 : REAL(send)(fd, buf, shortened(error, fd, size), flags);
}

WRAP(recvmsg, ssize_t, int fd, struct msghdr *message, int flags)
{
    int error = FAULT("recvmsg", {.error = ENOMEM}, {EINTR, .demand = WORK});
    return fails_with(error) ? -1 : REAL(recvmsg)(fd, message, flags);
}

WRAP(sendmsg, ssize_t, int fd, const struct msghdr *message, int flags)
{
    int error = on_socket(fd, SEND_FAULT("sendmsg"));
    struct msghdr part = *message;
    struct iovec head = part.msg_iovlen ? *part.msg_iov : (struct iovec){0};

    if (shortened(error, fd, head.iov_len) < head.iov_len) {
        head.iov_len = shortened(error, fd, head.iov_len);
        part.msg_iov = &head;
        part.msg_iovlen = 1;
    }
    return fails_with(error) ? -1 : REAL(sendmsg)(fd, &part, flags);
}

/* Every name has two addresses, and both are 127.0.0.1. */
WRAP(getaddrinfo, int, const char *host, const char *service, const struct addrinfo *hints,
     struct addrinfo **answer)
{
    int error = FAULT("getaddrinfo", {ENOMEM, .demand = REPORT},
                      {FADEN_EDNS_AGAIN, .demand = REPORT}, {EMFILE, .demand = REPORT});
    if (fails_with(error))
        return error == ENOMEM ? EAI_MEMORY : error == EMFILE ? EAI_SYSTEM : EAI_AGAIN;
    if (!host)
        return EAI_SERVICE;

    const struct addrinfo numeric = {.ai_flags = AI_NUMERICHOST | AI_NUMERICSERV,
                                     .ai_socktype = hints->ai_socktype};
    error = REAL(getaddrinfo)("127.0.0.1", service, &numeric, answer);
    if (!error)
        error = REAL(getaddrinfo)("127.0.0.1", service, &numeric, &(*answer)->ai_next);
    tally(BLOCKS, !error);
    return error;
}

WRAP(freeaddrinfo, void, struct addrinfo *answer)
{
    tally(BLOCKS, -1);
    REAL(freeaddrinfo)(answer);
}
