#include "base/reserved.h"
#include "net/activation.h"
#include "net/resolve.h"
#include "net/socket.h"

#include <faden/net.h>

#include <limits.h>
#include <sys/stat.h>
#include <unistd.h>

/* Whether endpoint is a socket file whose socket is gone. A datagram socket makes the probe: a live
 * listener turns it away as the wrong type, and never sees a connection. */
static bool is_stale_file(const struct faden__endpoint *endpoint)
{
    struct stat status;
    if (endpoint->any.sa_family != AF_UNIX || faden__is_simulated() ||
        lstat(endpoint->local.sun_path, &status) < 0 || !S_ISSOCK(status.st_mode))
        return false;
    int probe = faden__sockets()->open(AF_UNIX, SOCK_DGRAM);
    if (probe < 0)
        return false;
    bool stale =
        faden__sockets()->connect(probe, &endpoint->any, endpoint->length) == -ECONNREFUSED;
    faden__sockets()->close(probe);
    return stale;
}

static int bind_to(int fd, const struct faden__endpoint *endpoint)
{
    return faden__sockets()->bind(fd, &endpoint->any, endpoint->length);
}

static int prepare(int fd, const struct faden__endpoint *endpoint, int type,
                   const faden_listen_options *options)
{
    int result = 0;
    if (endpoint->any.sa_family == AF_INET6)
        result = faden__socket_set(fd, IPPROTO_IPV6, IPV6_V6ONLY, 0);
    /* With UDP this option would let two servers share a port unawares. */
    if (result == 0 && type == SOCK_STREAM)
        result = faden__socket_set(fd, SOL_SOCKET, SO_REUSEADDR, 1);
    if (result == 0 && options->reuse_port && endpoint->any.sa_family != AF_UNIX)
        result = faden__socket_set(fd, SOL_SOCKET, SO_REUSEPORT, 1);
    if (result == 0)
        result = bind_to(fd, endpoint);
    if (result == -EADDRINUSE && is_stale_file(endpoint) && unlink(endpoint->local.sun_path) == 0)
        result = bind_to(fd, endpoint);
    /* The kernel cuts the backlog down to net.core.somaxconn. */
    if (result == 0 && type == SOCK_STREAM)
        result = faden__sockets()->listen(fd, options->backlog ? options->backlog : INT_MAX);
    return result;
}

static int listen_at(const struct faden__endpoint *endpoint, int type,
                     const faden_listen_options *options)
{
    int fd = faden__socket_open(endpoint->any.sa_family, type, options->keep_alive);
    if (fd < 0)
        return fd;
    int result = prepare(fd, endpoint, type, options);
    if (result == 0)
        return fd;
    faden_close(fd);
    return result;
}

int faden_listen(const char *address)
{
    return faden_listen_with(address, NULL);
}

int faden_listen_with(const char *address, const faden_listen_options *options)
{
    static const faden_listen_options defaults;
    options = options ? options : &defaults;
    if (options->keep_alive < 0 || options->backlog < 0 || FADEN__HAS_UNKNOWN_FIELDS(options))
        return -EINVAL;

    struct faden__address parsed;
    int result = faden__address_parse(&parsed, address);
    if (result < 0)
        return result;
    if (parsed.form == FADEN__ACTIVATED)
        return faden__is_simulated() ? -FADEN_EADDR_ACTIVATION
                                     : faden__socket_activated(parsed.name);

    struct faden__endpoints endpoints;
    result = faden__resolve(&endpoints, &parsed, FADEN__TO_LISTEN);
    if (result < 0)
        return result;
    /* A port in use is final: slipping over to the other family would hide a second server. */
    for (size_t i = 0; i < endpoints.count; i++) {
        result = listen_at(&endpoints.at[i], parsed.socket_type, options);
        if (!faden__is_out_of_reach(result))
            break;
    }
    return result;
}
