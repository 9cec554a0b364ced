/* The listening socket of the peers that make their own. */
#ifndef LISTENER_H
#define LISTENER_H

#include "../bench.h"

#include <netinet/tcp.h>
#include <signal.h>

/* Connections inherit TCP_NODELAY from it, which saves each of them a system call. */
static inline int listen_on(const char *port)
{
    struct sockaddr_in address = loopback((uint16_t)parse_count(port));
    int fd = must_posix(socket(AF_INET, SOCK_STREAM, 0), "socket"), on = 1;

    signal(SIGPIPE, SIG_IGN);
    must_posix(setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on), "SO_REUSEADDR");
    must_posix(setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on), "TCP_NODELAY");
    must_posix(bind(fd, (struct sockaddr *)&address, sizeof address), "bind");
    must_posix(listen(fd, SOMAXCONN), "listen");
    return fd;
}

#endif
