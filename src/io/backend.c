/* What both back ends share. */
#include "io/backend.h"

#include <poll.h>

char faden__io_order;

static ssize_t call(int fd, const struct faden__request *request)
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

ssize_t faden__attempt(int fd, const struct faden__request *request)
{
    int saved_errno = errno;
    ssize_t result;
    do
        result = call(fd, request);
    while (result < 0 && errno == EINTR);
    if (result < 0)
        result = -errno;
    errno = saved_errno;
    return result;
}

short faden__request_events(const struct faden__request *request)
{
    if (request->operation == FADEN__POLL)
        return (short)request->flags;
    bool sends = request->operation == FADEN__SEND || request->operation == FADEN__SENDMSG;
    return sends ? POLLOUT : POLLIN;
}

int faden__await(const struct faden__use *use, short events)
{
    struct faden__request request = {.operation = FADEN__POLL, .flags = (unsigned short)events};
    int status = faden__use_status(use);
    return status ? status : (int)faden__perform(use, &request);
}

int faden__socket_option(int fd, int option)
{
    int value, saved_errno = errno;
    if (getsockopt(fd, SOL_SOCKET, option, &value, &(socklen_t){sizeof value}))
        value = -errno;
    errno = saved_errno;
    return value;
}
