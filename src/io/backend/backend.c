/* What both back ends share. */
#include "io/backend/backend.h"

#include "sched/clock.h"

#include <poll.h>

#define FIRST_PAUSE (100 * FADEN_US)
#define LONGEST_PAUSE (20 * FADEN_MS)

char faden__io_order;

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

int faden__poll_now(int fd, short events)
{
    struct pollfd entry = {.fd = fd, .events = events};
    int saved_errno = errno, count;
    do
        count = poll(&entry, 1, 0);
    while (count < 0 && errno == EINTR);
    int result = count < 0 ? -errno : count == 0 ? -EAGAIN : (unsigned short)entry.revents;
    errno = saved_errno;
    return result == POLLNVAL ? -EBADF : result;
}

ssize_t faden__attempt_past_shutdown(int fd, const struct faden__request *request)
{
    if (request->operation == FADEN__POLL || faden__request_events(request) != POLLIN)
        return -EAGAIN;
    int events = faden__poll_now(fd, POLLRDHUP);
    if (events < 0 || !(events & POLLRDHUP))
        return -EAGAIN;
    ssize_t result = faden__attempt(fd, request);
    if (result != -EAGAIN)
        return result;
    if (request->operation == FADEN__RECVMSG) {
        struct msghdr *message = request->data;
        message->msg_namelen = 0;
        message->msg_controllen = 0;
        message->msg_flags = 0;
    }
    return request->operation == FADEN__ACCEPT ? -EINVAL : 0;
}

bool faden__lacks_event(const struct faden__request *request)
{
    if (request->operation != FADEN__SENDMSG)
        return false;
    const struct msghdr *message = request->data;
    const struct sockaddr *peer = message->msg_name;
    return peer && message->msg_namelen >= sizeof peer->sa_family && peer->sa_family == AF_UNIX;
}

int faden__pause(const struct faden__use *use, faden_time *pause)
{
    *pause = *pause ? faden__earlier(2 * *pause, LONGEST_PAUSE) : FIRST_PAUSE;
    int status = use->revoked ? -EBADF : faden_sleep(*pause);
    return status ? status : faden__use_status(use);
}
