#include "sim/connection.h"

#include "base/clock.h"
#include "sim/link.h"
#include "sim/listener.h"

#include <stdlib.h>

/* When Linux gives up, with its default numbers of retries. */
#define HANDSHAKE_PATIENCE (127 * FADEN_SEC)
#define DATA_PATIENCE (924600 * FADEN_MS)

/* A SYN that meets a full backlog is ignored, and sent again after this long. */
#define SYN_INTERVAL FADEN_SEC

static struct faden__sim_host *host_of(const struct faden__sim_end *end)
{
    return end->wire.from;
}

static struct faden__sim *sim_of(const struct faden__sim_end *end)
{
    return host_of(end)->sim;
}

static void notify(const struct faden__sim_end *end)
{
    if (end->socket)
        faden__sim_notify(end->socket);
}

static void trace(const struct faden__sim_end *end, const char *what)
{
    if (end->socket)
        FADEN__SIM_TRACE(host_of(end), "%s %s", what,
                         faden__sim_address_words(sim_of(end), &end->socket->remote).text);
}

static bool awaits_the_dead(const struct faden__sim_end *end)
{
    return end->unacknowledged && end->other->state == FADEN__SIM_DEAD;
}

/* An end is held up by its wire, by a window that is shut, or by an answer that may be lost. */
static void update_held_up(struct faden__sim_end *end)
{
    bool is_held_up = end->wire.is_held_up || end->unsent.first || awaits_the_dead(end);
    if (is_held_up && !end->is_in_held_up)
        faden__list_append(&sim_of(end)->held_up, &end->in_held_up);
    if (!is_held_up && end->is_in_held_up)
        faden__list_remove(&sim_of(end)->held_up, &end->in_held_up);
    end->is_in_held_up = is_held_up;
}

static faden_time patience_of(const struct faden__sim_end *end)
{
    const struct faden__sim_options *options =
        end->socket ? &end->socket->options : &faden__sim_default_options;
    bool keeps_alive = options->keeps_alive && end->state == FADEN__SIM_OPEN;
    if (!end->unacknowledged)
        return keeps_alive ? options->keep_idle * FADEN_SEC : FADEN_FOREVER;
    if (options->user_timeout)
        return options->user_timeout * FADEN_MS;
    if (end->is_keeping_alive)
        return options->keep_interval * FADEN_SEC * options->keep_count;
    return end->state == FADEN__SIM_OPENING ? HANDSHAKE_PATIENCE : DATA_PATIENCE;
}

static void restart_patience(struct faden__sim_end *end)
{
    faden__sim_event_set(sim_of(end), &end->timeout,
                         faden__time_add(faden__sim_now(sim_of(end)), patience_of(end)));
}

static size_t weight_of(const struct faden__sim_packet *packet)
{
    return packet->size ? packet->size : 1;
}

/* Send a packet that must be acknowledged. */
static void transmit(struct faden__sim_end *end, struct faden__sim_packet *packet)
{
    bool was_idle = !end->unacknowledged;
    end->unacknowledged += weight_of(packet);
    if (was_idle)
        restart_patience(end);
    faden__sim_wire_put(&end->wire, packet);
}

/* A shut window must not hide that the other end is gone. Linux asks on a timer. Here it is enough
 * to ask after each change, and then a test in which nobody reads is seen to be deadlocked. */
static void probe_if_shut_out(struct faden__sim_end *end)
{
    if (end->unsent.first && !end->unacknowledged)
        transmit(end, &end->probe);
}

/* A dead end does not repeat an answer that was lost. Linux would draw another by sending its data
 * again. */
static void probe_if_unanswered(struct faden__sim_end *end)
{
    if (awaits_the_dead(end) && !end->wire.packets.first && !end->other->wire.packets.first)
        faden__sim_wire_put(&end->wire, &end->probe);
}

static void send_what_fits(struct faden__sim_end *end)
{
    struct faden__sim_packet *packet;
    while ((packet = faden__sim_packet_at(end->unsent.first)) &&
           (end->window > 0 || !packet->size)) {
        faden__list_remove(&end->unsent, &packet->link);
        end->unsent_size -= packet->size;
        end->window -= (ssize_t)packet->size;
        transmit(end, packet);
    }
    update_held_up(end);
}

void faden__sim_end_send(struct faden__sim_end *end, struct faden__sim_packet *packet)
{
    faden__list_append(&end->unsent, &packet->link);
    end->unsent_size += packet->size;
    send_what_fits(end);
    probe_if_shut_out(end);
}

void faden__sim_end_finish(struct faden__sim_end *end)
{
    faden__sim_end_send(end, &end->fin);
}

/* Room is worth a packet of its own only once there is a good deal of it. */
static void acknowledge(struct faden__sim_end *end)
{
    bool has_made_room = end->owed.freed > (ssize_t)end->receive_buffer / 4;
    if (end->ack.is_on_wire || end->state != FADEN__SIM_OPEN ||
        !(end->owed.arrived || has_made_room))
        return;
    end->told = end->owed;
    end->owed = (struct faden__sim_receipt){0};
    faden__sim_wire_put(&end->wire, &end->ack);
}

void faden__sim_end_consumed(struct faden__sim_end *end, size_t size)
{
    end->received_size -= size;
    end->owed.freed += (ssize_t)size;
    acknowledge(end);
}

void faden__sim_end_reconfigure(struct faden__sim_end *end)
{
    end->owed.freed += end->socket->options.receive_buffer - (ssize_t)end->receive_buffer;
    end->receive_buffer = (size_t)end->socket->options.receive_buffer;
    acknowledge(end);
    restart_patience(end);
}

/* What is already on its way still arrives, and what has arrived can still be read. */
static void die(struct faden__sim_end *end, int error)
{
    if (end->state == FADEN__SIM_OPENING || end->state == FADEN__SIM_OPEN)
        faden__list_remove(&host_of(end)->ends, &end->in_host);
    end->state = FADEN__SIM_DEAD;
    faden__sim_packets_drop(&end->unsent);
    end->lost += end->unsent_size + end->unacknowledged;
    end->unsent_size = end->unacknowledged = 0;
    restart_patience(end);
    if (end->wire.is_held_up)
        faden__sim_wire_clear(&end->wire);
    update_held_up(end);
    update_held_up(end->other);
    if (end->socket)
        end->socket->error = error;
    notify(end);
}

static void send_reset(struct faden__sim_end *end)
{
    if (!end->reset.is_on_wire)
        faden__sim_wire_put(&end->wire, &end->reset);
}

void faden__sim_end_abort(struct faden__sim_end *end, int error)
{
    if (end->state == FADEN__SIM_DEAD)
        return;
    trace(end, "resets its connection to");
    die(end, error);
    send_reset(end);
}

/* Nobody has heard of a connection that fails in its handshake. This may free both ends. */
static void fail(struct faden__sim_end *end, int error)
{
    bool is_half_open = end->state == FADEN__SIM_OPENING && !end->is_client;
    die(end, error);
    if (is_half_open)
        faden__sim_listener_forget(end->socket);
}

static void time_out(struct faden__sim_event *event)
{
    struct faden__sim_end *end = FADEN__CONTAINER(event, struct faden__sim_end, timeout);
    if (end->unacknowledged) {
        trace(end, "gives up on");
        fail(end, -ETIMEDOUT);
    } else if (end->socket) {
        end->is_keeping_alive = true;
        transmit(end, &end->probe);
    }
}

static void begin(struct faden__sim_end *end, struct faden__sim_socket *socket)
{
    end->socket = socket;
    socket->end = end;
    end->state = FADEN__SIM_OPENING;
    end->other->window = socket->options.receive_buffer;
    end->receive_buffer = (size_t)socket->options.receive_buffer;
    faden__list_append(&host_of(end)->ends, &end->in_host);
    transmit(end, &end->syn);
}

/* A SYN waits on its wire while the backlog is full, so it is answered before it is taken off.
 * Returns false if it must wait. */
static bool answer_call(struct faden__sim_end *end)
{
    struct faden__sim_socket *socket;
    int error = faden__sim_listener_admit(&socket, host_of(end), end->other->socket);
    if (error == -ECONNREFUSED) {
        die(end, 0);
        send_reset(end);
    } else if (!error) {
        begin(end, socket);
    }
    return !error || error == -ECONNREFUSED;
}

static void take_reset(struct faden__sim_end *end)
{
    bool is_opening = end->state == FADEN__SIM_OPENING;
    trace(end, is_opening ? "is refused by" : "is reset by");
    if (is_opening)
        fail(end, -ECONNREFUSED);
    else
        die(end, end->has_ended ? -EPIPE : -ECONNRESET);
}

static void take_acknowledgement(struct faden__sim_end *end, struct faden__sim_receipt receipt)
{
    if (end->state == FADEN__SIM_OPENING) {
        end->state = FADEN__SIM_OPEN;
        faden__sim_listener_offer(end->socket);
    }
    end->window += receipt.freed;
    end->unacknowledged -= receipt.arrived;
    if (receipt.arrived) {
        end->is_keeping_alive = false;
        restart_patience(end);
    }
    send_what_fits(end);
}

static void take_in(struct faden__sim_end *end, struct faden__sim_packet *packet)
{
    if (packet->kind == FADEN__SIM_DATA) {
        faden__list_append(&end->received, &packet->link);
        end->received_size += packet->size;
    } else if (packet->kind == FADEN__SIM_SYN_ACK) {
        trace(end, "is connected to");
        end->state = FADEN__SIM_OPEN;
        take_acknowledgement(end, (struct faden__sim_receipt){.arrived = 1});
    } else if (packet->kind == FADEN__SIM_FIN) {
        end->has_ended = true;
    }
    end->owed.arrived += weight_of(packet);
    acknowledge(end);
}

/* This may free both ends. */
static void deliver(struct faden__sim_end *end, struct faden__sim_packet *packet)
{
    const enum faden__sim_packet_kind kind = packet->kind;
    if (kind == FADEN__SIM_DATA && !end->socket)
        faden__sim_end_abort(end, 0);

    if (end->state == FADEN__SIM_DEAD) {
        if (kind != FADEN__SIM_RESET && kind != FADEN__SIM_ACK)
            send_reset(end);
        if (kind == FADEN__SIM_DATA)
            free(packet);
        update_held_up(end->other);
    } else if (kind == FADEN__SIM_RESET) {
        take_reset(end);
    } else if (kind == FADEN__SIM_ACK) {
        take_acknowledgement(end, end->other->told);
        acknowledge(end->other);
        probe_if_unanswered(end);
        notify(end);
    } else {
        take_in(end, packet);
        notify(end);
    }
}

static void arrive(struct faden__sim_event *event)
{
    struct faden__sim_end *sender = FADEN__CONTAINER(event, struct faden__sim_end, wire.arrival);
    struct faden__sim_wire *wire = &sender->wire;
    bool is_call = sender->other->state == FADEN__SIM_UNCALLED;
    bool gets_through = faden__sim_gets_through(wire->from, wire->to);

    if (sender->state == FADEN__SIM_DEAD && (is_call || !gets_through)) {
        faden__sim_wire_clear(wire); /* nobody is left to send it again */
    } else if (!gets_through) {
        trace(sender, "cannot reach");
        wire->is_held_up = true;
        update_held_up(sender);
    } else if (!is_call) {
        deliver(sender->other, faden__sim_wire_take(wire));
    } else if (answer_call(sender->other)) {
        faden__sim_wire_take(wire);
    } else {
        trace(sender, "meets a full backlog at");
        faden__sim_event_set(sim_of(sender), event,
                             faden__time_add(faden__sim_now(sim_of(sender)), SYN_INTERVAL));
    }
}

static void init_end(struct faden__sim_end *end, struct faden__sim_end *other, bool is_client,
                     struct faden__sim_host *from, struct faden__sim_host *to)
{
    *end = (struct faden__sim_end){
        .other = other,
        .is_client = is_client,
        .wire = {.from = from, .to = to},
        .syn.kind = is_client ? FADEN__SIM_SYN : FADEN__SIM_SYN_ACK,
        .fin.kind = FADEN__SIM_FIN,
        .probe.kind = FADEN__SIM_PROBE,
        .ack.kind = FADEN__SIM_ACK,
        .reset.kind = FADEN__SIM_RESET,
    };
    faden__sim_event_init(from->sim, &end->wire.arrival, arrive);
    faden__sim_event_init(from->sim, &end->timeout, time_out);
}

int faden__sim_connection_open(struct faden__sim_socket *socket, struct faden__sim_host *server)
{
    struct faden__sim_end *ends =
        faden__sim_events_reserve(server->sim, 4) ? malloc(2 * sizeof *ends) : NULL;
    if (!ends)
        return -ENOMEM;
    init_end(&ends[0], &ends[1], true, socket->host, server);
    init_end(&ends[1], &ends[0], false, server, socket->host);
    begin(&ends[0], socket);
    trace(&ends[0], "dials");
    return 0;
}

static void destroy_end(struct faden__sim_end *end)
{
    die(end, 0);
    faden__sim_packets_drop(&end->wire.packets);
    faden__sim_event_destroy(sim_of(end), &end->wire.arrival);
    faden__sim_event_destroy(sim_of(end), &end->timeout);
}

void faden__sim_end_release(struct faden__sim_end *end)
{
    faden__sim_packets_drop(&end->received);
    end->socket = NULL;
    if (end->other->socket)
        return;
    destroy_end(end);
    destroy_end(end->other);
    free(end->is_client ? end : end->other);
}

static struct faden__sim_end *end_in_host(struct faden__link *link)
{
    return FADEN__CONTAINER(link, struct faden__sim_end, in_host);
}

void faden__sim_connections_cut(struct faden__sim_host *host)
{
    FADEN__EACH(link, &host->ends)
        die(end_in_host(link), 0);
    faden__sim_connections_retry(host->sim);
}

void faden__sim_connections_reset(struct faden__sim_host *host)
{
    FADEN__EACH(link, &host->ends) {
        struct faden__sim_end *end = end_in_host(link);
        if (end->state == FADEN__SIM_OPEN && end->wire.to != host)
            faden__sim_end_abort(end, -ECONNRESET);
    }
}

void faden__sim_connections_retry(struct faden__sim *sim)
{
    FADEN__EACH(link, &sim->held_up) {
        struct faden__sim_end *end = FADEN__CONTAINER(link, struct faden__sim_end, in_held_up);
        if (end->wire.is_held_up && faden__sim_gets_through(end->wire.from, end->wire.to))
            faden__sim_wire_resume(&end->wire);
        probe_if_shut_out(end);
        probe_if_unanswered(end);
        update_held_up(end);
    }
}
