/* What the I/O calls need from io_uring or epoll. A back end does sockets and readiness; all else
 * is built on those and on helper threads, so it behaves the same on both. */
#ifndef FADEN_IO_BACKEND_BACKEND_H
#define FADEN_IO_BACKEND_BACKEND_H

#include "io/descriptor.h"

#include <sys/socket.h>

enum faden__operation {
    FADEN__RECV,
    FADEN__SEND,
    FADEN__RECVMSG,
    FADEN__SENDMSG,
    FADEN__ACCEPT,
    FADEN__POLL,
};

/* The arguments of one system call on a socket. */
struct faden__request {
    enum faden__operation operation;
    int flags;         /* MSG_*; for accept SOCK_*; for poll the events */
    void *data;        /* the buffer, the msghdr, or the peer's address */
    size_t size;       /* of the buffer, at most INT_MAX */
    socklen_t *length; /* of the peer's address */
};

struct faden__backend {
    struct faden__loop loop;
    const char *name;

    /* Make the call as if it blocked, and return its result, or why the wait was withdrawn. The
     * caller has just checked the use's status. */
    ssize_t (*perform)(struct faden__backend *backend, const struct faden__use *use,
                       const struct faden__request *request);

    bool batches; /* if not, a send may as well be tried before perform is asked */
};

/* Start a back end for the calling thread. Returns 0, or an error and in *step what failed. */
int faden__uring_start(struct faden__backend **out, struct faden__worker *worker,
                       const char **step);
int faden__epoll_start(struct faden__backend **out, struct faden__worker *worker,
                       const char **step);

static inline struct faden__backend *faden__backend_of(const struct faden__worker *worker)
{
    return FADEN__CONTAINER(worker->loop, struct faden__backend, loop);
}

static inline ssize_t faden__perform(const struct faden__use *use,
                                     const struct faden__request *request)
{
    struct faden__backend *backend = faden__backend_of(use->fiber->worker);
    return backend->perform(backend, use, request);
}

__attribute__((always_inline)) static inline ssize_t
faden__call_once(int fd, const struct faden__request *request)
{
    int flags = request->flags | MSG_DONTWAIT;
    switch (request->operation) {
    case FADEN__RECV:
        return recv(fd, request->data, request->size, flags);
    case FADEN__SEND:
        return send(fd, request->data, request->size, flags);
    case FADEN__RECVMSG:
        return recvmsg(fd, request->data, flags);
    case FADEN__SENDMSG:
        return sendmsg(fd, request->data, flags);
    case FADEN__ACCEPT:
        return accept4(fd, (struct sockaddr *)request->data, request->length, request->flags);
    case FADEN__POLL:
        break;
    }
    errno = EAGAIN;
    return -1;
}

/* Make the call without waiting, and with errno left alone. Returns its result, or -EAGAIN.
 * It is inline since, after a system call, the return from each frame is mispredicted. */
__attribute__((always_inline)) static inline ssize_t
faden__attempt(int fd, const struct faden__request *request)
{
    int saved_errno = errno;
    ssize_t result;
    do
        result = faden__call_once(fd, request);
    while (result < 0 && errno == EINTR);
    if (result < 0)
        result = -errno;
    errno = saved_errno;
    return result;
}

/* The events that hold now, -EAGAIN if none does, or an error. */
int faden__poll_now(int fd, short events);

/* For a call that has given -EAGAIN although the socket is ready. On some sockets that is how a
 * call which must not wait sees a shutdown. Returns what the blocking call would, or -EAGAIN again.
 */
ssize_t faden__attempt_past_shutdown(int fd, const struct faden__request *request);

/* Whether the kernel has no event for what a request waits for: room at an unconnected peer. */
bool faden__lacks_event(const struct faden__request *request);

/* Where no event will come, wait a little, and longer each time. *pause starts at 0.
 * Returns the use's status. */
int faden__pause(const struct faden__use *use, faden_time *pause);

/* The value of an int option at SOL_SOCKET, or an error. */
int faden__socket_option(int fd, int option);

/* ThreadSanitizer cannot see that a send through a ring comes before its receive, so all sends
 * release this address and all receives acquire it. */
extern char faden__io_order;

static inline bool faden__may_be_socket(const struct faden__use *use)
{
    return use->kind == FADEN__SOCKET || use->kind == FADEN__FOREIGN;
}

/* The events that a request waits for. */
short faden__request_events(const struct faden__request *request);

/* Park until the descriptor is ready for events, after checking the use's status. One that cannot
 * be polled is always ready. Returns the events that hold, or an error. */
int faden__await(const struct faden__use *use, short events);

#endif
