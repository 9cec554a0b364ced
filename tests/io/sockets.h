/* Connected sockets for tests, on loopback. */
#ifndef TESTS_IO_SOCKETS_H
#define TESTS_IO_SOCKETS_H

#include "sched/support.h"

#include <fcntl.h>
#include <netinet/in.h>
#include <netinet/tcp.h>

/* Last, since it redefines what the system's headers declare. */
#include "io/either-network.h"

struct link {
    int near, far;
};

/* A blocking socket with a loopback port of its own. */
struct port {
    int fd;
    struct sockaddr_in address;
};

static inline int new_socket(int type)
{
    const int fd = socket(AF_INET, type | SOCK_CLOEXEC, 0);
    REQUIRE(fd >= 0);
    return fd;
}

static inline void set_option(int fd, int level, int name, int value)
{
    REQUIRE(setsockopt(fd, level, name, &value, sizeof value) == 0);
}

static inline struct port bound_port(int type)
{
    struct port port = {new_socket(type), {.sin_family = AF_INET}};
    socklen_t size = sizeof port.address;

    port.address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    if (type == SOCK_STREAM)
        set_option(port.fd, SOL_SOCKET, SO_REUSEADDR, 1);
    REQUIRE(bind(port.fd, (struct sockaddr *)&port.address, size) == 0);
    REQUIRE(getsockname(port.fd, (struct sockaddr *)&port.address, &size) == 0);
    return port;
}

static inline struct port listening_port(void)
{
    const struct port port = bound_port(SOCK_STREAM);

    /* A send buffer that holds less than two of loopback's huge segments waits for delayed ACKs. */
    set_option(port.fd, IPPROTO_TCP, TCP_MAXSEG, 4096);
    REQUIRE(listen(port.fd, 1024) == 0);
    return port;
}

static inline int connect_to(int fd, const struct port *port)
{
    return faden_connect(fd, (const struct sockaddr *)&port->address, sizeof port->address);
}

/* A blocking socket that faden has never seen, connected to port. */
static inline int plain_client(const struct port *port)
{
    const int fd = new_socket(SOCK_STREAM);

    set_option(fd, IPPROTO_TCP, TCP_NODELAY, 1);
    REQUIRE(connect(fd, (const struct sockaddr *)&port->address, sizeof port->address) == 0);
    return fd;
}

/* The library treats its own descriptors and foreign ones differently, so the near end comes from
 * faden_accept and the far end from connect(2). */
static inline struct link tcp_link(void)
{
    const struct port port = listening_port();
    const int far = plain_client(&port), near = faden_accept(port.fd, NULL, NULL);

    REQUIRE(near >= 0 && faden_close(port.fd) == 0);
    return (struct link){near, far};
}

static inline struct link reversed(struct link link)
{
    return (struct link){link.far, link.near};
}

static inline struct link unix_link(int type)
{
    int ends[2];
    REQUIRE(socketpair(AF_UNIX, type | SOCK_CLOEXEC, 0, ends) == 0);
    return (struct link){ends[0], ends[1]};
}

/* Every kind of stream, by its near end: faden's own, foreign, Unix, and already non-blocking. */
enum {
    LINK_KINDS = 4
};

static inline struct link stream_link(int kind)
{
    if (kind % LINK_KINDS < 2)
        return kind % 2 ? reversed(tcp_link()) : tcp_link();
    return unix_link(kind % 2 ? SOCK_STREAM | SOCK_NONBLOCK : SOCK_STREAM);
}

static inline void close_link(struct link link)
{
    CHECK_EQ(faden_close(link.near), 0);
    CHECK_EQ(faden_close(link.far), 0);
}

static inline void close_with_reset(int fd)
{
    const struct linger at_once = {.l_onoff = 1};

    REQUIRE(setsockopt(fd, SOL_SOCKET, SO_LINGER, &at_once, sizeof at_once) == 0);
    CHECK_EQ(faden_close(fd), 0);
}

/* Make large writes wait. */
static inline void shrink_send_buffer(int fd)
{
    set_option(fd, SOL_SOCKET, SO_SNDBUF, 16 * 1024);
}

/* Return once the fibers spawned so far wait, and their requests have gone to the kernel. */
static inline void let_io_start(void)
{
    let_others_park();
    CHECK_EQ(faden_sleep(FADEN_MS), 0);
}

static inline int read_byte(void *fd)
{
    unsigned char byte;
    const ssize_t result = faden_read(*(const int *)fd, &byte, 1);

    return result == 1 ? byte : (int)result;
}

static inline int accept_one(void *fd)
{
    return faden_accept(*(const int *)fd, NULL, NULL);
}

static inline int write_until_it_fails(void *fd)
{
    static const char zeros[64 * KIB];
    ssize_t result;

    while ((result = faden_write(*(const int *)fd, zeros, sizeof zeros)) >= 0)
        CHECK_EQ(result, sizeof zeros);
    return (int)result;
}

/* A stream in which a byte that is lost, doubled or moved shows. */
static inline unsigned char pattern_at(size_t offset)
{
    return (unsigned char)(((uint32_t)offset * UINT32_C(2654435761)) >> 24);
}

static inline unsigned char *new_pattern(size_t size)
{
    unsigned char *bytes = malloc(size);

    REQUIRE(bytes);
    for (size_t i = 0; i < size; i++)
        bytes[i] = pattern_at(i);
    return bytes;
}

static inline bool is_pattern(const unsigned char *bytes, size_t size, size_t offset)
{
    for (size_t i = 0; i < size; i++)
        if (bytes[i] != pattern_at(offset + i))
            return false;
    return true;
}

/* Read the pattern to the end of the stream, and return its length. */
static inline int read_pattern(void *fd)
{
    unsigned char bytes[3001];
    size_t offset = 0;
    ssize_t got;

    for (; (got = faden_read(*(const int *)fd, bytes, sizeof bytes)) > 0; offset += (size_t)got)
        REQUIRE(is_pattern(bytes, (size_t)got, offset));
    return got < 0 ? (int)got : (int)offset;
}

#endif
