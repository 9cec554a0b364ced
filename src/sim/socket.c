/* Simulated descriptors are numbers that the kernel does not give out. So a system call on one
 * fails and touches nothing real, and they are the same in every run. */
#include "sim/socket.h"

#include "sim/event.h"
#include "sim/port.h"

#include <stdlib.h>

/* Simulations that run at once, on several threads, share the table of descriptors. So each takes
 * a range of its own. */
enum {
    FIRST_DESCRIPTOR = 8 << 20,
    RANGE_SIZE = 1 << 19,
    RANGES = 16
};

struct faden__sim_slot {
    struct faden__sim_socket *socket;
    size_t next_free;
};

static FADEN__ATOMIC(bool) is_range_taken[RANGES];

int faden__sim_sockets_init(struct faden__sim *sim)
{
    for (int range = 0; range < RANGES; range++) {
        if (!atomic_exchange(&is_range_taken[range], true)) {
            sim->first_fd = FIRST_DESCRIPTOR + range * RANGE_SIZE;
            return 0;
        }
    }
    return -EMFILE;
}

void faden__sim_sockets_destroy(struct faden__sim *sim)
{
    if (sim->first_fd)
        atomic_store(&is_range_taken[(sim->first_fd - FIRST_DESCRIPTOR) / RANGE_SIZE], false);
    free(sim->slots);
    faden__sim_table_destroy(&sim->ports);
}

bool faden__sim_is_simulated(int fd)
{
    return fd >= FIRST_DESCRIPTOR;
}

struct faden__sim_socket *faden__sim_socket_of(const struct faden__sim *sim, int fd)
{
    bool is_known = fd >= sim->first_fd && (size_t)(fd - sim->first_fd) < sim->slot_count;
    return is_known ? sim->slots[fd - sim->first_fd].socket : NULL;
}

struct faden__sim_socket *faden__sim_socket_new(struct faden__sim_host *host, int family,
                                                const struct faden__sim_protocol *protocol)
{
    struct faden__sim_socket *socket = malloc(sizeof *socket);
    if (socket)
        *socket = (struct faden__sim_socket){.protocol = protocol,
                                             .host = host,
                                             .family = family,
                                             .fd = -1,
                                             .local = faden__sim_unbound_address(family),
                                             .options = faden__sim_default_options};
    return socket;
}

/* The chain of free slots ends with slot_count, which is the first that has never been used. */
int faden__sim_reserve_descriptor(struct faden__sim *sim)
{
    if (sim->first_free_slot < sim->slot_room)
        return 0;
    if (sim->slot_room == RANGE_SIZE)
        return -EMFILE;
    size_t room = sim->slot_room ? 2 * sim->slot_room : 16;
    struct faden__sim_slot *slots = realloc(sim->slots, room * sizeof *slots);
    if (!slots)
        return -ENOMEM;
    sim->slots = slots;
    sim->slot_room = room;
    return 0;
}

int faden__sim_socket_open(struct faden__sim_socket *socket)
{
    struct faden__sim *sim = socket->host->sim;
    size_t slot = sim->first_free_slot;

    sim->first_free_slot = slot == sim->slot_count ? ++sim->slot_count : sim->slots[slot].next_free;
    sim->slots[slot].socket = socket;
    faden__list_append(&socket->host->sockets, &socket->link);
    return socket->fd = sim->first_fd + (int)slot;
}

static void free_descriptor(struct faden__sim_socket *socket)
{
    struct faden__sim *sim = socket->host->sim;
    size_t slot = (size_t)(socket->fd - sim->first_fd);

    sim->slots[slot] = (struct faden__sim_slot){.next_free = sim->first_free_slot};
    sim->first_free_slot = slot;
    faden__list_remove(&socket->host->sockets, &socket->link);
}

static void tell(struct faden__link *link)
{
    struct faden__sim_watcher *watcher = FADEN__CONTAINER(link, struct faden__sim_watcher, link);
    faden__sim_unwatch(watcher);
    watcher->ready(watcher);
}

void faden__sim_socket_close(struct faden__sim_socket *socket)
{
    /* Only when a host ends can there be any: fibers of other hosts that were given the number. */
    FADEN__EACH(link, &socket->watchers)
        tell(link);
    socket->protocol->close(socket);
    faden__sim_unbind(socket);
    if (socket->fd >= 0)
        free_descriptor(socket);
    free(socket);
}

void faden__sim_sockets_close(struct faden__sim_host *host)
{
    FADEN__EACH(link, &host->sockets)
        faden__sim_socket_close(FADEN__CONTAINER(link, struct faden__sim_socket, link));
    faden__sim_events_fire(host->sim);
}

int faden__sim_take_error(struct faden__sim_socket *socket)
{
    int error = socket->error;
    socket->error = 0;
    return error;
}

int faden__sim_poll(const struct faden__sim_socket *socket, short events)
{
    int holding = socket->protocol->events(socket) | (socket->error ? POLLERR : 0);
    if (holding & POLLIN)
        holding |= POLLRDNORM;
    if (holding & POLLOUT)
        holding |= POLLWRNORM;
    return holding & (events | POLLERR | POLLHUP);
}

void faden__sim_watch(struct faden__sim_socket *socket, struct faden__sim_watcher *watcher)
{
    watcher->socket = socket;
    faden__list_append(&socket->watchers, &watcher->link);
}

void faden__sim_unwatch(struct faden__sim_watcher *watcher)
{
    if (watcher->socket)
        faden__list_remove(&watcher->socket->watchers, &watcher->link);
    watcher->socket = NULL;
}

void faden__sim_notify(struct faden__sim_socket *socket)
{
    FADEN__EACH(link, &socket->watchers)
        if (faden__sim_poll(socket,
                            FADEN__CONTAINER(link, struct faden__sim_watcher, link)->events))
            tell(link);
}
