#include "sim/port.h"

#include <stdio.h>

/* Linux's range of ports for sockets that ask for none. */
enum {
    FIRST_FREE_PORT = 32768,
    LAST_FREE_PORT = 60999
};

static uint64_t key_of(const struct faden__sim_host *host, const struct faden__sim_address *address)
{
    uint32_t hash = address->port;
    for (size_t i = 0; i < address->path_size; i++)
        hash = faden__sim_hash(hash, (unsigned char)address->path[i]);
    return (uint64_t)host->index << 32 | hash;
}

static struct faden__sim_socket *socket_at(struct faden__sim_entry *entry)
{
    return entry ? FADEN__CONTAINER(entry, struct faden__sim_socket, port) : NULL;
}

/* The sockets that may have the same port or path as address. */
#define EACH_NEIGHBOUR(other, host, address)                                               \
    for (struct faden__sim_socket * (other) =                                              \
             socket_at(faden__sim_table_find(&(host)->sim->ports, key_of(host, address))); \
         (other); (other) = socket_at(faden__sim_table_next(&(other)->port)))

static bool receives(const struct faden__sim_socket *socket, int type,
                     const struct faden__sim_address *target)
{
    return socket->protocol->type == type && (socket->listens || type == SOCK_DGRAM) &&
           faden__sim_covers(&socket->local, target);
}

struct faden__sim_socket *faden__sim_receiver(const struct faden__sim_host *host, int type,
                                              const struct faden__sim_address *target,
                                              uint16_t senders_port)
{
    size_t count = 0;
    EACH_NEIGHBOUR(other, host, target)
    count += receives(other, type, target);
    size_t turn = count ? senders_port % count : 0;
    EACH_NEIGHBOUR(other, host, target)
    if (receives(other, type, target) && turn-- == 0)
        return other;
    return NULL;
}

bool faden__sim_share_port(const struct faden__sim_socket *a, const struct faden__sim_socket *b)
{
    return a->options.reuses_port && b->options.reuses_port && a->family != AF_UNIX;
}

static bool may_bind_beside(const struct faden__sim_socket *socket,
                            const struct faden__sim_socket *other)
{
    bool share_address = socket->options.reuses_address && other->options.reuses_address;
    return faden__sim_share_port(socket, other) ||
           (share_address && !other->listens && socket->family != AF_UNIX);
}

static bool is_in_use(const struct faden__sim_socket *socket,
                      const struct faden__sim_address *address, bool may_share)
{
    EACH_NEIGHBOUR(other, socket->host, address)
    {
        bool overlaps =
            faden__sim_covers(&other->local, address) || faden__sim_covers(address, &other->local);
        bool shares = may_share && may_bind_beside(socket, other);
        if (other->protocol == socket->protocol && overlaps && !shares)
            return true;
    }
    return false;
}

static bool pick_free(const struct faden__sim_socket *socket, struct faden__sim_address *address)
{
    uint16_t *last = &socket->host->last_port;

    for (int tried = 0; tried <= LAST_FREE_PORT - FIRST_FREE_PORT; tried++) {
        *last = *last >= FIRST_FREE_PORT && *last < LAST_FREE_PORT ? *last + 1 : FIRST_FREE_PORT;
        if (address->is_unix) /* an abstract name, as Linux would make up */
            address->path_size = (uint8_t)(1 + sprintf(address->path + 1, "%05x", *last));
        else
            address->port = *last;
        if (!is_in_use(socket, address, false))
            return true;
    }
    return false;
}

int faden__sim_bind(struct faden__sim_socket *socket, struct faden__sim_address address)
{
    struct faden__sim_host *host = socket->host;
    if (socket->has_port || socket->end)
        return -EINVAL;
    if (faden__sim_host_at(host, &address) != host)
        return -EADDRNOTAVAIL;
    bool is_chosen = address.port || address.path_size;
    if (is_chosen ? is_in_use(socket, &address, true) : !pick_free(socket, &address))
        return -EADDRINUSE;
    if (!faden__sim_table_add(&host->sim->ports, &socket->port, key_of(host, &address)))
        return -ENOMEM;
    socket->local = address;
    socket->has_port = true;
    return 0;
}

int faden__sim_ensure_port(struct faden__sim_socket *socket)
{
    int error = socket->has_port ? 0 : faden__sim_bind(socket, socket->local);
    return error == -EADDRINUSE ? -EADDRNOTAVAIL : error;
}

void faden__sim_unbind(struct faden__sim_socket *socket)
{
    if (socket->has_port)
        faden__sim_table_remove(&socket->host->sim->ports, &socket->port);
    socket->has_port = false;
}
