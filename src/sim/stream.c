#include "sim/stream.h"

#include "sim/buffers.h"
#include "sim/chance.h"
#include "sim/connection.h"
#include "sim/listener.h"
#include "sim/port.h"

#include <stdlib.h>

enum {
    LARGEST_PACKET = 16 << 10,
    SPLIT_ODDS = 4 /* one transfer in this many is split */
};

static struct faden__sim_words peer_words(const struct faden__sim_socket *socket)
{
    return faden__sim_address_words(socket->host->sim, &socket->remote);
}

static bool is_open(const struct faden__sim_socket *socket)
{
    return socket->end && socket->end->state == FADEN__SIM_OPEN;
}

/* Unlike TCP, a Unix socket knows at once that its peer is closed. */
static bool is_deserted(const struct faden__sim_socket *socket)
{
    return socket->family == AF_UNIX && !socket->end->other->socket;
}

static bool has_no_more_input(const struct faden__sim_socket *socket)
{
    return socket->is_input_shut || socket->end->has_ended || socket->end->state == FADEN__SIM_DEAD;
}

static bool takes_no_more_output(const struct faden__sim_socket *socket)
{
    return socket->is_output_shut || socket->end->state == FADEN__SIM_DEAD || is_deserted(socket);
}

static size_t room_to_send(const struct faden__sim_socket *socket)
{
    size_t used = socket->end->unsent_size + socket->end->unacknowledged;
    size_t size = (size_t)socket->options.send_buffer;
    return used < size ? size - used : 0;
}

/* Between hosts, a seed may cut a transfer short at any byte. */
static size_t maybe_split(const struct faden__sim_end *end, size_t size)
{
    struct faden__sim *sim = end->wire.from->sim;
    bool splits = size > 1 && end->wire.from != end->wire.to && sim->worker->shuffled &&
                  faden__sim_below(sim, SPLIT_ODDS) == 0;
    return splits ? 1 + (size_t)faden__sim_below(sim, size - 1) : size;
}

static int check_unix_listener(const struct faden__sim_socket *socket,
                               const struct faden__sim_address *target)
{
    const struct faden__sim_socket *listener =
        faden__sim_receiver(socket->host, SOCK_STREAM, target, 0);
    if (!listener)
        return target->path[0] ? -ENOENT : -ECONNREFUSED;
    return faden__sim_is_backlog_full(listener) ? -EAGAIN : 0;
}

static int dial(struct faden__sim_socket *socket, struct faden__sim_address target)
{
    if (socket->end || socket->listens)
        return socket->end && socket->end->state == FADEN__SIM_OPENING ? -EALREADY : -EISCONN;
    struct faden__sim_host *server;
    int error =
        target.is_unix ? check_unix_listener(socket, &target) : faden__sim_ensure_port(socket);
    if (error || (error = faden__sim_route(&server, socket->host, &socket->local, &target)))
        return error;
    socket->remote = target;
    socket->has_remote = true;
    error = faden__sim_connection_open(socket, server);
    return error ? error : -EINPROGRESS;
}

/* TLS differs from run to run, so the trace leaves it out. It begins with a handshake record. */
static void trace_packet(const struct faden__sim_socket *socket, struct faden__sim_packet *packet)
{
    struct faden__sim_end *end = socket->end;
    const char *bytes = faden__sim_bytes_of(packet);
    if (!end->has_written)
        end->carries_tls = bytes[0] == 0x16 && (packet->size == 1 || bytes[1] == 3);
    end->has_written = true;
    if (end->carries_tls)
        FADEN__SIM_TRACE(socket->host, "sends to %s %zu bytes of TLS", peer_words(socket).text,
                         packet->size);
    else
        FADEN__SIM_TRACE(socket->host, "sends to %s %s", peer_words(socket).text,
                         faden__sim_quote(bytes, packet->size).text);
}

static ssize_t send_bytes(struct faden__sim_socket *socket, const struct msghdr *message)
{
    if (socket->error)
        return faden__sim_take_error(socket);
    if (socket->end && socket->end->state == FADEN__SIM_OPENING)
        return -EAGAIN;
    if (!socket->end || takes_no_more_output(socket))
        return socket->end || socket->family != AF_UNIX ? -EPIPE : -ENOTCONN;

    struct faden__sim_buffers buffers = faden__sim_buffers_of(message);
    size_t total = faden__sim_min(buffers.left, room_to_send(socket));
    if (buffers.left && !total)
        return -EAGAIN;
    for (size_t done = 0, size; done < total; done += size) {
        size = maybe_split(socket->end, faden__sim_min(total - done, LARGEST_PACKET));
        struct faden__sim_packet *packet = malloc(sizeof *packet + size);
        if (!packet)
            return done ? (ssize_t)done : -ENOMEM;
        *packet = (struct faden__sim_packet){.kind = FADEN__SIM_DATA, .size = size};
        faden__sim_gather(faden__sim_bytes_of(packet), &buffers, size);
        trace_packet(socket, packet);
        faden__sim_end_send(socket->end, packet);
    }
    return (ssize_t)total;
}

static void copy_out(const struct faden__sim_end *end, struct faden__sim_buffers *to, size_t size)
{
    size_t offset = end->first_offset;
    for (struct faden__link *link = end->received.first; size; link = link->next, offset = 0) {
        struct faden__sim_packet *packet = faden__sim_packet_at(link);
        size_t piece = faden__sim_min(packet->size - offset, size);
        faden__sim_scatter(to, faden__sim_bytes_of(packet) + offset, piece);
        size -= piece;
    }
}

static void consume(struct faden__sim_end *end, size_t size)
{
    end->first_offset += size;
    FADEN__EACH(link, &end->received) {
        struct faden__sim_packet *packet = faden__sim_packet_at(link);
        if (packet->size > end->first_offset)
            break;
        end->first_offset -= packet->size;
        faden__list_remove(&end->received, link);
        free(packet);
    }
    faden__sim_end_consumed(end, size);
}

/* After an orderly end a TCP read gives 0, even if a reset has followed. */
static ssize_t receive_nothing(struct faden__sim_socket *socket)
{
    if (!socket->end)
        return socket->family == AF_UNIX ? -EINVAL : -ENOTCONN;
    if (socket->error && !socket->end->has_ended)
        return faden__sim_take_error(socket);
    if (!has_no_more_input(socket))
        return -EAGAIN;
    FADEN__SIM_TRACE(socket->host, "reads the end from %s", peer_words(socket).text);
    return 0;
}

static ssize_t receive_bytes(struct faden__sim_socket *socket, struct msghdr *message, int flags)
{
    struct faden__sim_end *end = socket->end;
    ssize_t result = end && end->received_size ? 0 : receive_nothing(socket);
    if (result < 0)
        return result;

    struct faden__sim_buffers buffers = faden__sim_buffers_of(message);
    size_t size = faden__sim_min(buffers.left, end->received_size);
    if (!(flags & MSG_PEEK))
        size = maybe_split(end, size);
    if (!(flags & MSG_TRUNC))
        copy_out(end, &buffers, size);
    if (size && !(flags & MSG_PEEK)) {
        FADEN__SIM_TRACE(socket->host, "reads from %s %zu byte%s", peer_words(socket).text, size,
                         size == 1 ? "" : "s");
        consume(end, size);
    }
    message->msg_namelen = 0;
    return (ssize_t)size;
}

static void end_output(struct faden__sim_socket *socket)
{
    if (!socket->is_output_shut) {
        FADEN__SIM_TRACE(socket->host, "ends its output to %s", peer_words(socket).text);
        faden__sim_end_finish(socket->end);
    }
    socket->is_output_shut = true;
}

static int shut_down(struct faden__sim_socket *socket, bool input, bool output)
{
    if (socket->listens) {
        if (input)
            faden__sim_stop_listening(socket);
        return 0;
    }
    if (!socket->end || socket->end->state == FADEN__SIM_DEAD)
        return socket->family == AF_UNIX ? 0 : -ENOTCONN;
    if (!is_open(socket)) {
        faden__sim_end_abort(socket->end, -ECONNRESET);
        return 0;
    }
    socket->is_input_shut |= input;
    if (output)
        end_output(socket);
    return 0;
}

static int events(const struct faden__sim_socket *socket)
{
    if (socket->listens)
        return socket->unaccepted.first ? POLLIN : 0;
    if (!socket->end)
        return POLLOUT | POLLHUP;
    if (socket->end->state == FADEN__SIM_OPENING)
        return 0;
    bool no_input = has_no_more_input(socket), no_output = takes_no_more_output(socket);
    bool has_room = room_to_send(socket) > (size_t)socket->options.send_buffer / 3;
    return (socket->end->received_size ? POLLIN : 0) | (no_input ? POLLIN | POLLRDHUP : 0) |
           (has_room || no_output ? POLLOUT : 0) | (no_input && no_output ? POLLHUP : 0);
}

static size_t unread(const struct faden__sim_socket *socket)
{
    return socket->end ? socket->end->received_size : 0;
}

static size_t unacknowledged(const struct faden__sim_socket *socket)
{
    const struct faden__sim_end *end = socket->end;
    return end && socket->family != AF_UNIX ? end->unsent_size + end->unacknowledged + end->lost
                                            : 0;
}

static void close_stream(struct faden__sim_socket *socket)
{
    struct faden__sim_end *end = socket->end;
    if (socket->listens)
        faden__sim_stop_listening(socket);
    if (!end)
        return;
    struct faden__sim_socket *unix_peer = socket->family == AF_UNIX ? end->other->socket : NULL;
    bool resets = socket->options.linger.l_onoff && !socket->options.linger.l_linger;
    if (is_open(socket) && !end->received_size && !resets)
        end_output(socket);
    else
        faden__sim_end_abort(end, 0);
    faden__sim_end_release(end);
    if (unix_peer)
        faden__sim_notify(unix_peer);
}

const struct faden__sim_protocol faden__sim_stream_protocol = {
    .type = SOCK_STREAM,
    .connect = dial,
    .send = send_bytes,
    .receive = receive_bytes,
    .shutdown = shut_down,
    .has_peer = is_open,
    .events = events,
    .unread = unread,
    .unacknowledged = unacknowledged,
    .close = close_stream,
};
