#include "sim/datagram.h"

#include "base/clock.h"
#include "sim/buffers.h"
#include "sim/chance.h"
#include "sim/event.h"
#include "sim/link.h"
#include "sim/port.h"

#include <stdlib.h>

/* A link that is this far behind drops datagrams, as a router with a full queue does. */
#define LONGEST_BACKLOG FADEN_SEC

enum {
    LARGEST = 65507,
    OVERHEAD = 768, /* about what Linux charges a socket for each datagram, besides its bytes */
    HOLD_BACK = 4   /* a reordered datagram takes up to this many more trips */
};

struct datagram {
    struct faden__link link; /* in those in flight, and then in its socket */
    struct faden__sim_event arrival;
    struct faden__sim_host *from, *to;
    struct faden__sim_address source, target;
    bool is_refusal; /* it is on its way back, to say that nobody has the port */
    size_t size;
    char bytes[];
};

static struct datagram *datagram_at(struct faden__link *link)
{
    return link ? FADEN__CONTAINER(link, struct datagram, link) : NULL;
}

static struct faden__sim_words words(const struct datagram *datagram,
                                     const struct faden__sim_address *address)
{
    return faden__sim_address_words(datagram->from->sim, address);
}

static void lose(struct datagram *datagram)
{
    if (!datagram->is_refusal)
        FADEN__SIM_TRACE(datagram->from, "loses a datagram to %s",
                         words(datagram, &datagram->target).text);
    free(datagram);
}

static void arrive(struct faden__sim_event *event);

/* There must be room for its event. */
static void launch(struct datagram *datagram)
{
    struct faden__sim *sim = datagram->from->sim;
    const faden_sim_link_options path = faden__sim_path(datagram->from, datagram->to);
    if (path.cut || faden__sim_happens(sim, path.loss) ||
        faden__sim_backlog(datagram->from, datagram->to) > LONGEST_BACKLOG) {
        lose(datagram);
        return;
    }
    faden_time when = faden__sim_transmit(datagram->from, datagram->to, &path, datagram->size);
    if (faden__sim_happens(sim, path.reordering))
        for (int i = 0; i < HOLD_BACK; i++)
            when = faden__time_add(when,
                                   faden__sim_up_to(sim, faden__time_add(path.delay, path.jitter)));
    faden__list_append(&sim->datagrams_in_flight, &datagram->link);
    faden__sim_event_init(sim, &datagram->arrival, arrive);
    faden__sim_event_set(sim, &datagram->arrival, when);
}

static void refuse(struct datagram *datagram)
{
    FADEN__SIM_TRACE(datagram->to, "refuses a datagram from %s",
                     words(datagram, &datagram->source).text);
    const struct datagram sent = *datagram;
    *datagram = (struct datagram){.from = sent.to,
                                  .to = sent.from,
                                  .source = sent.target,
                                  .target = sent.source,
                                  .is_refusal = true};
    launch(datagram);
}

static void arrive(struct faden__sim_event *event)
{
    struct datagram *datagram = FADEN__CONTAINER(event, struct datagram, arrival);
    struct faden__sim *sim = datagram->to->sim;
    faden__list_remove(&sim->datagrams_in_flight, &datagram->link);
    faden__sim_event_destroy(sim, event);
    if (!faden__sim_gets_through(datagram->from, datagram->to)) {
        lose(datagram);
        return;
    }

    struct faden__sim_socket *socket =
        faden__sim_receiver(datagram->to, SOCK_DGRAM, &datagram->target, datagram->source.port);
    bool is_from_peer =
        socket && socket->has_remote && faden__sim_covers(&socket->remote, &datagram->source);
    if (datagram->is_refusal) {
        if (is_from_peer)
            socket->error = -ECONNREFUSED;
        free(datagram);
    } else if (!socket || (socket->has_remote && !is_from_peer)) {
        refuse(datagram);
    } else if (socket->queued >= (size_t)socket->options.receive_buffer) {
        lose(datagram);
    } else {
        faden__list_append(&socket->datagrams, &datagram->link);
        socket->queued += datagram->size + OVERHEAD;
    }
    if (socket)
        faden__sim_notify(socket);
}

/* A copy for which there is no memory is as good as lost. */
static void maybe_duplicate(const struct datagram *datagram)
{
    double share = faden__sim_path(datagram->from, datagram->to).duplication;
    size_t size = sizeof *datagram + datagram->size;
    struct datagram *copy = faden__sim_happens(datagram->from->sim, share) ? malloc(size) : NULL;
    if (copy) {
        FADEN__SIM_TRACE(datagram->from, "doubles a datagram to %s",
                         words(datagram, &datagram->target).text);
        launch(memcpy(copy, datagram, size));
    }
}

static int address_to(struct datagram *datagram, struct faden__sim_socket *socket,
                      const struct msghdr *message)
{
    int error = socket->has_remote ? 0 : -EDESTADDRREQ;
    datagram->target = socket->remote;
    if (message->msg_name)
        error = faden__sim_address_import(&datagram->target, socket->family, message->msg_name,
                                          message->msg_namelen);
    if (error || (error = faden__sim_ensure_port(socket)))
        return error;
    datagram->source = socket->local;
    return faden__sim_route(&datagram->to, socket->host, &datagram->source, &datagram->target);
}

static ssize_t send_datagram(struct faden__sim_socket *socket, const struct msghdr *message)
{
    struct faden__sim_buffers buffers = faden__sim_buffers_of(message);
    struct datagram head = {.from = socket->host, .size = buffers.left};
    int error = head.size > LARGEST ? -EMSGSIZE : address_to(&head, socket, message);
    if (error || (error = faden__sim_take_error(socket)))
        return error;
    if (socket->is_output_shut)
        return -EPIPE;
    struct datagram *datagram =
        faden__sim_events_reserve(socket->host->sim, 2) ? malloc(sizeof head + head.size) : NULL;
    if (!datagram)
        return -ENOMEM;

    *datagram = head;
    faden__sim_gather(datagram->bytes, &buffers, head.size);
    FADEN__SIM_TRACE(socket->host, "sends to udp:%s %s", words(&head, &head.target).text,
                     faden__sim_quote(datagram->bytes, head.size).text);
    maybe_duplicate(datagram);
    launch(datagram);
    return (ssize_t)head.size;
}

static ssize_t receive_datagram(struct faden__sim_socket *socket, struct msghdr *message, int flags)
{
    struct datagram *datagram = datagram_at(socket->datagrams.first);
    if (socket->error)
        return faden__sim_take_error(socket);
    if (!datagram && (!socket->is_input_shut || (flags & MSG_DONTWAIT)))
        return -EAGAIN;
    if (!datagram) {
        message->msg_namelen = 0;
        return 0;
    }

    struct faden__sim_buffers buffers = faden__sim_buffers_of(message);
    size_t size = datagram->size, taken = faden__sim_min(size, buffers.left);
    faden__sim_scatter(&buffers, datagram->bytes, taken);
    message->msg_flags = taken < size ? MSG_TRUNC : 0;
    if (message->msg_name)
        faden__sim_address_export(&datagram->source, socket->family, message->msg_name,
                                  &message->msg_namelen);
    if (!(flags & MSG_PEEK)) {
        FADEN__SIM_TRACE(socket->host, "reads from udp:%s %s",
                         words(datagram, &datagram->source).text,
                         faden__sim_quote(datagram->bytes, size).text);
        faden__list_remove(&socket->datagrams, &datagram->link);
        socket->queued -= size + OVERHEAD;
        free(datagram);
    }
    return (ssize_t)(flags & MSG_TRUNC ? size : taken);
}

static int set_peer(struct faden__sim_socket *socket, struct faden__sim_address target)
{
    struct faden__sim_host *host;
    int error = faden__sim_ensure_port(socket);
    if (error || (error = faden__sim_route(&host, socket->host, &socket->local, &target)))
        return error;
    socket->remote = target;
    socket->has_remote = true;
    return 0;
}

/* Like Linux, it complains about a socket with no peer and shuts it down all the same. */
static int shut_down(struct faden__sim_socket *socket, bool input, bool output)
{
    socket->is_input_shut |= input;
    socket->is_output_shut |= output;
    return socket->has_remote ? 0 : -ENOTCONN;
}

static bool has_peer(const struct faden__sim_socket *socket)
{
    return socket->has_remote;
}

static int events(const struct faden__sim_socket *socket)
{
    return POLLOUT | (socket->datagrams.first ? POLLIN : 0) |
           (socket->is_input_shut ? POLLIN | POLLRDHUP : 0) |
           (socket->is_input_shut && socket->is_output_shut ? POLLHUP : 0);
}

static size_t unread(const struct faden__sim_socket *socket)
{
    const struct datagram *first = datagram_at(socket->datagrams.first);
    return first ? first->size : 0;
}

static void free_all(const struct faden__list *datagrams)
{
    FADEN__EACH(link, datagrams)
        free(datagram_at(link));
}

static void close_socket(struct faden__sim_socket *socket)
{
    free_all(&socket->datagrams);
}

void faden__sim_datagrams_destroy(struct faden__sim *sim)
{
    free_all(&sim->datagrams_in_flight);
}

const struct faden__sim_protocol faden__sim_datagram_protocol = {
    .type = SOCK_DGRAM,
    .connect = set_peer,
    .send = send_datagram,
    .receive = receive_datagram,
    .shutdown = shut_down,
    .has_peer = has_peer,
    .events = events,
    .unread = unread,
    .close = close_socket,
};
