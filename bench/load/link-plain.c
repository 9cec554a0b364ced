#include "link.h"

#include "../bench.h"

#include <unistd.h>

void link_start(struct link *link)
{
    (void)link;
}

void link_send(struct link *link, const char *bytes, size_t size)
{
    if (send(link->fd, bytes, size, MSG_NOSIGNAL) != (ssize_t)size)
        quit(EXIT_FAILURE, "send", strerror(errno));
}

size_t link_receive(struct link *link, char *bytes, size_t size)
{
    ssize_t received = recv(link->fd, bytes, size, MSG_DONTWAIT);

    if (received < 0 && errno == EAGAIN)
        return 0;
    if (received <= 0)
        quit(EXIT_FAILURE, "recv", received ? strerror(errno) : "the server hung up");
    return (size_t)received;
}

void link_close(struct link *link)
{
    close(link->fd);
}
