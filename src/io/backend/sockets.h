/* The one home of socket operations. Each back end names a table of them: the kernel's, or that of
 * a simulated network. No operation parks, and each returns a failure as a negative errno. */
#ifndef FADEN_IO_BACKEND_SOCKETS_H
#define FADEN_IO_BACKEND_SOCKETS_H

#include <netinet/in.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/socket.h>
#include <sys/types.h>

enum faden__operation {
    FADEN__RECV,
    FADEN__SEND,
    FADEN__RECVMSG,
    FADEN__SENDMSG,
    FADEN__ACCEPT,
    FADEN__POLL,
};

/* With POLLIN in a poll's flags: the caller goes on to read, and may leave nothing for others. */
enum {
    FADEN__TO_READ = 1 << 16
};

/* The arguments of one system call that may have to wait. */
struct faden__request {
    enum faden__operation operation;
    int flags;         /* MSG_*; for accept SOCK_*; for poll the events */
    void *data;        /* the buffer, the msghdr, or the peer's address */
    size_t size;       /* of the buffer, at most INT_MAX */
    socklen_t *length; /* of the peer's address */
};

/* The operations are given every descriptor, whether or not it is a socket of theirs. */
struct faden__sockets {
    /* The socket is non-blocking and close-on-exec. The caller adopts it. */
    int (*open)(int family, int type);
    int (*bind)(int fd, const struct sockaddr *address, socklen_t length);
    int (*listen)(int fd, int backlog);
    /* After -EINPROGRESS the socket becomes writable, and SO_ERROR has the result. */
    int (*connect)(int fd, const struct sockaddr *address, socklen_t length);
    int (*shutdown)(int fd, int how);
    int (*close)(int fd);
    /* The address of this end, or of the peer's. */
    int (*name)(int fd, bool of_peer, struct sockaddr *address, socklen_t *length);
    int (*get_option)(int fd, int level, int option, void *value, socklen_t *length);
    int (*set_option)(int fd, int level, int option, const void *value, socklen_t length);

    /* Make the call without waiting. Returns its result, or -EAGAIN. */
    ssize_t (*attempt)(int fd, const struct faden__request *request);
    /* The events that hold now, or -EAGAIN if none does. */
    int (*poll_now)(int fd, short events);
    /* How many bytes wait to be read. */
    int (*unread)(int fd);
    /* How many bytes the peer has yet to acknowledge. As in TCP, the end of the output counts as
     * one, and a reset leaves the count as it was. If this is NULL, the count is taken to be 0. */
    int (*unacknowledged)(int fd);

    /* Send part of a file without copying it or raising SIGPIPE, on any thread. Returns how many
     * bytes went, or -EAGAIN. If this is NULL, files are copied. */
    ssize_t (*send_file)(int fd, int file, int64_t offset, size_t size);
    /* Find a host's address at once. If this is NULL, a helper thread asks the system's resolver.
     */
    int (*look_up)(const char *host, struct in_addr *address);
};

extern const struct faden__sockets faden__kernel_sockets;

/* The table of the calling fiber's back end. Outside a fiber it is the kernel's. */
const struct faden__sockets *faden__sockets(void);

/* In a simulation, nothing may depend on the state of the real machine, such as its caches. */
static inline bool faden__is_simulated(void)
{
    return faden__sockets() != &faden__kernel_sockets;
}

/* The value of an int option at SOL_SOCKET, or an error. */
static inline int faden__socket_option(int fd, int option)
{
    int value;
    int error =
        faden__sockets()->get_option(fd, SOL_SOCKET, option, &value, &(socklen_t){sizeof value});
    return error ? error : value;
}

/* Set an option whose value is an int. Returns 0 or an error. */
static inline int faden__socket_set(int fd, int level, int option, int value)
{
    return faden__sockets()->set_option(fd, level, option, &value, sizeof value);
}

#endif
