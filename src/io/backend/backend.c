/* What both back ends share. */
#include "io/backend/backend.h"

#include "sched/back-off.h"

#include <poll.h>

#define LONGEST_PAUSE (20 * FADEN_MS)

char faden__io_order;

const struct faden__sockets *faden__sockets(void)
{
    const struct faden__worker *worker = faden__this_worker;
    return worker ? faden__backend_of(worker)->sockets : &faden__kernel_sockets;
}

short faden__request_events(const struct faden__request *request)
{
    if (request->operation == FADEN__POLL)
        return (short)request->flags;
    bool sends = request->operation == FADEN__SEND || request->operation == FADEN__SENDMSG;
    return sends ? POLLOUT : POLLIN;
}

int faden__await(const struct faden__use *use, int events)
{
    struct faden__request request = {.operation = FADEN__POLL, .flags = events};
    int status = faden__use_status(use);
    return status ? status : (int)faden__perform(use, &request);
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
    int status = use->revoked ? -EBADF : faden__back_off(pause, LONGEST_PAUSE);
    return status ? status : faden__use_status(use);
}
