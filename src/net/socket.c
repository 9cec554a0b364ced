#include "net/socket.h"

#include "io/descriptor.h"

#include <faden/net.h>

#include <netinet/in.h>
#include <netinet/tcp.h>

int faden__socket_open(int family, int type)
{
    int fd = faden__sockets()->open(family, type);
    if (fd < 0)
        return fd;
    if (family != AF_UNIX && type == SOCK_STREAM)
        (void)faden__socket_set(fd, IPPROTO_TCP, TCP_NODELAY, 1); /* it works without, too */
    return faden__adopt(fd, FADEN__SOCKET);
}

bool faden__is_out_of_reach(int error)
{
    return error == -EAFNOSUPPORT || error == -EADDRNOTAVAIL || error == -ENETUNREACH;
}

static int describe_end(int fd, bool peer, char *buf, size_t size)
{
    struct sockaddr_storage storage;
    struct sockaddr *address = (struct sockaddr *)&storage;
    socklen_t length = sizeof storage;
    int error = faden__sockets()->name(fd, peer, address, &length);
    if (!error)
        return faden_format_address(address, length, buf, size);
    if (size > 0)
        buf[0] = '\0';
    return error;
}

int faden_local_address(int fd, char *buf, size_t size)
{
    return describe_end(fd, false, buf, size);
}

int faden_peer_address(int fd, char *buf, size_t size)
{
    return describe_end(fd, true, buf, size);
}
