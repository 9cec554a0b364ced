#include "net/socket.h"

#include "io/descriptor.h"

#include <faden/net.h>

#include <netinet/in.h>
#include <netinet/tcp.h>

enum {
    LONGEST_SILENCE = 32767, /* the kernel's limit, in seconds */
    PROBES = 3
};

static int keep_connection_alive(int fd, faden_time silence)
{
    int seconds = silence < LONGEST_SILENCE * FADEN_SEC ? (int)((silence - 1) / FADEN_SEC + 1)
                                                        : LONGEST_SILENCE;
    int error = faden__socket_set(fd, IPPROTO_TCP, TCP_KEEPIDLE, seconds);
    if (!error)
        error = faden__socket_set(fd, IPPROTO_TCP, TCP_KEEPINTVL, (seconds + PROBES - 1) / PROBES);
    if (!error)
        error = faden__socket_set(fd, IPPROTO_TCP, TCP_KEEPCNT, PROBES);
    return error ? error : faden__socket_set(fd, SOL_SOCKET, SO_KEEPALIVE, 1);
}

int faden__socket_open(int family, int type, faden_time keep_alive)
{
    int fd = faden__sockets()->open(family, type);
    if (fd < 0)
        return fd;
    if (family != AF_UNIX && type == SOCK_STREAM) {
        (void)faden__socket_set(fd, IPPROTO_TCP, TCP_NODELAY, 1); /* it works without, too */
        int error = keep_alive ? keep_connection_alive(fd, keep_alive) : 0;
        if (error) {
            faden__sockets()->close(fd);
            return error;
        }
    }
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
