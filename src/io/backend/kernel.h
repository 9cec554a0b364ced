/* The kernel's transfers, for the paths that are too hot to go through its table. They are inline
 * because, after a system call, the CPU mispredicts the return from each function. */
#ifndef FADEN_IO_BACKEND_KERNEL_H
#define FADEN_IO_BACKEND_KERNEL_H

#include "base/own-call.h"
#include "base/result.h"
#include "io/backend/sockets.h"

__attribute__((always_inline)) static inline ssize_t
faden__kernel_call(int fd, const struct faden__request *request)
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

/* Make the call without waiting. Returns its result, or -EAGAIN. */
__attribute__((always_inline)) static inline ssize_t
faden__kernel_attempt(int fd, const struct faden__request *request)
{
    FADEN__KEEP_ERRNO;
    ssize_t result;
    do
        result = faden__outcome(FADEN__OWN(faden__kernel_call(fd, request)));
    while (result == -EINTR);
    return result;
}

/* Use this when a call has given -EAGAIN although the socket is ready. On some sockets that is how
 * a non-blocking call reports a shutdown. Returns what the blocking call would, or -EAGAIN again.
 */
ssize_t faden__kernel_attempt_past_shutdown(int fd, const struct faden__request *request);

#endif
