#include "sim/listener.h"

#include "sim/port.h"

enum {
    LONGEST_BACKLOG = 4096 /* Linux's net.core.somaxconn */
};

static struct faden__sim_socket *socket_at(struct faden__link *link)
{
    return FADEN__CONTAINER(link, struct faden__sim_socket, link);
}

int faden__sim_listen(struct faden__sim_socket *socket, int backlog)
{
    if (socket->protocol->type != SOCK_STREAM)
        return -EOPNOTSUPP;
    int error = socket->end ? -EINVAL : faden__sim_ensure_port(socket);
    if (error)
        return error;
    if (!socket->listens) {
        const struct faden__sim_socket *rival =
            faden__sim_receiver(socket->host, SOCK_STREAM, &socket->local, 0);
        if (rival && !faden__sim_share_port(socket, rival))
            return -EADDRINUSE;
        FADEN__SIM_TRACE(socket->host, "listens on %s",
                         faden__sim_address_words(socket->host->sim, &socket->local).text);
    }
    socket->listens = true;
    socket->backlog = (unsigned)backlog < LONGEST_BACKLOG ? (size_t)backlog : LONGEST_BACKLOG;
    return 0;
}

int faden__sim_listener_admit(struct faden__sim_socket **out, struct faden__sim_host *host,
                              const struct faden__sim_socket *caller)
{
    struct faden__sim_socket *listener =
        faden__sim_receiver(host, SOCK_STREAM, &caller->remote, caller->local.port);
    if (!listener)
        return -ECONNREFUSED;
    struct faden__sim_socket *socket =
        faden__sim_is_backlog_full(listener)
            ? NULL
            : faden__sim_socket_new(host, listener->family, listener->protocol);
    if (!socket)
        return -EAGAIN;

    socket->local = caller->remote;
    socket->remote = caller->local;
    socket->has_remote = true;
    socket->options = listener->options;
    socket->listener = listener;
    faden__list_append(&listener->half_open, &socket->link);
    listener->caller_count++;
    *out = socket;
    return 0;
}

void faden__sim_listener_offer(struct faden__sim_socket *socket)
{
    faden__list_remove(&socket->listener->half_open, &socket->link);
    faden__list_append(&socket->listener->unaccepted, &socket->link);
    faden__sim_notify(socket->listener);
}

static void leave(struct faden__sim_socket *socket, struct faden__list *list)
{
    faden__list_remove(list, &socket->link);
    socket->listener->caller_count--;
    socket->listener = NULL;
}

static void turn_away(struct faden__sim_socket *socket, struct faden__list *list)
{
    leave(socket, list);
    socket->options.linger = (struct linger){.l_onoff = 1};
    faden__sim_socket_close(socket);
}

void faden__sim_listener_forget(struct faden__sim_socket *socket)
{
    turn_away(socket, &socket->listener->half_open);
}

void faden__sim_stop_listening(struct faden__sim_socket *listener)
{
    listener->listens = false;
    FADEN__EACH(link, &listener->half_open)
        turn_away(socket_at(link), &listener->half_open);
    FADEN__EACH(link, &listener->unaccepted)
        turn_away(socket_at(link), &listener->unaccepted);
}

int faden__sim_accept(struct faden__sim_socket *listener, struct sockaddr *peer, socklen_t *length)
{
    struct faden__sim *sim = listener->host->sim;
    if (!listener->listens)
        return listener->protocol->type == SOCK_STREAM ? -EINVAL : -EOPNOTSUPP;
    int error = listener->unaccepted.first ? faden__sim_reserve_descriptor(sim) : -EAGAIN;
    if (error)
        return error;

    struct faden__sim_socket *socket = socket_at(listener->unaccepted.first);
    leave(socket, &listener->unaccepted);
    if (peer && length)
        faden__sim_address_export(&socket->remote, socket->family, peer, length);
    FADEN__SIM_TRACE(socket->host, "accepts %s",
                     faden__sim_address_words(sim, &socket->remote).text);
    return faden__sim_socket_open(socket);
}
