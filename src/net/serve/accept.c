/* An acceptor waits until the listener is readable, and then accepts without waiting. So it holds
 * neither a connection nor a place while it is parked, and nothing is lost if its worker is then
 * stuck or cancelled. An accept that waited in the kernel would hold both. */
#include "net/serve/accept.h"

#include "io/backend/backend.h"
#include "io/socket.h"
#include "net/serve/client.h"
#include "net/serve/offer.h"
#include "net/serve/room.h"

#include <stdlib.h>

enum {
    /* The most that a stop takes from the backlog, which new clients may fill as fast. */
    LAST_CLIENTS = 4096,
    /* Slow handlers leave a worker a small budget of calls, which must not limit its accepts. */
    ACCEPTS_PER_CHECKPOINT = 8,
    NO_ROOM = 1
};

struct acceptor {
    struct faden__server *server;
    struct faden__station *station;
    struct faden__use listener;
    struct faden__client *next; /* allocated ahead, so that no accepted client lacks a record */
};

/* Returns 0, NO_ROOM, -EAGAIN if no client waits, or another error. */
static int accept_one(struct acceptor *self)
{
    if (!self->next && !(self->next = malloc(sizeof *self->next)))
        return -ENOMEM;
    if (!faden__room_take(self->server))
        return NO_ROOM;
    int fd = faden__accept_now(&self->listener);
    if (fd < 0) {
        faden__room_give(self->server);
        return fd;
    }
    faden__room_was_used(self->server);

    struct faden__client *client = self->next;
    self->next = NULL;
    *client = (struct faden__client){.server = self->server, .fd = fd};
    faden__offer(client);
    return 0;
}

/* accept(2) passes on the errors of a connection that failed while it was in the backlog. */
static bool concerns_one_client(int error)
{
    return error == -ECONNABORTED || error == -EOPNOTSUPP || error == -EPROTO ||
           error == -ENOPROTOOPT || error == -ENETDOWN || error == -ENETUNREACH ||
           error == -EHOSTDOWN || error == -EHOSTUNREACH || error == -ENONET;
}

static bool is_beyond_repair(int error)
{
    return error == -EBADF || error == -EINVAL || error == -ENOTSOCK;
}

/* Wait for a client, and if need be for room. It returns early when offers are due to be checked.
 * Returns the listener's events, or an error. */
static int await_client(struct acceptor *self, bool needs_room)
{
    faden_time until = self->station->check_offers_at;
    int events;
    {
        FADEN_DEADLINE(until);
        events = faden__await(&self->listener, POLLIN | POLLRDHUP);
    }
    if (events > 0 && needs_room)
        faden__room_await(self->server, self->listener.fd, until);
    return events == -ETIMEDOUT ? 0 : events;
}

/* Returns why it has to stop. */
static int accept_all(struct acceptor *self)
{
    faden_time pause = 0;
    bool has_accepted = false;
    int events = 0;
    for (unsigned tries = 0;; tries++) {
        faden__reclaim_overdue_offers(self->station);
        int result = tries % ACCEPTS_PER_CHECKPOINT ? faden_status()
                                                    : faden__checkpoint(self->listener.fiber);
        if (self->listener.revoked)
            return -EBADF;
        if (result)
            return result;

        /* An accept that finds nobody makes a socket and frees it again. Asking costs far less. */
        bool is_empty =
            has_accepted && faden__sockets()->poll_now(self->listener.fd, POLLIN) == -EAGAIN;
        result = is_empty ? -EAGAIN : accept_one(self);
        has_accepted = result == 0;
        if (result == -EAGAIN && (events & POLLRDHUP))
            return -EINVAL; /* it was shut down */
        if (result == -EAGAIN && events)
            faden__server_stand_back(self->server);
        events = 0;
        if (result == -EAGAIN || result == NO_ROOM)
            result = events = await_client(self, result == NO_ROOM);
        if (is_beyond_repair(result))
            return result;

        if (result >= 0 || concerns_one_client(result))
            pause = 0;
        else if (!faden_status())
            faden__server_pause(self->server, result, &pause);
        events = events < 0 ? 0 : events;
    }
}

/* Closing the listener resets the clients in its backlog, whose requests may be there already. A
 * listener that faden did not open may live on in a service manager, for the next process. */
static void empty_backlog(struct acceptor *self)
{
    for (int i = 0; self->listener.kind == FADEN__SOCKET && i < LAST_CLIENTS; i++) {
        int result = self->listener.revoked ? -EBADF : accept_one(self);
        if (result && !concerns_one_client(result))
            return;
    }
}

int faden__accept_clients(void *station)
{
    struct acceptor self = {.station = station};
    struct faden__server *server = self.server = self.station->server;

    int error = faden__use_begin(&self.listener, server->listener, FADEN__HOLD);
    if (!error) {
        bool is_ours = faden__generation_of(server->listener) == server->listener_generation;
        error = is_ours ? accept_all(&self) : -EBADF;
        if (error == -ECANCELED)
            empty_backlog(&self);
        faden__use_end(&self.listener);
        faden__reclaim_all_offers(self.station);
    }
    free(self.next);
    atomic_store(&server->failure, error);
    faden_sem_post(&server->news, 1);
    faden_sem_post(&server->acceptors_ended, 1);
    return 0;
}
