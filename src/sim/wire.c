#include "sim/wire.h"

#include "sim/link.h"

#include <stdlib.h>

void faden__sim_packets_drop(struct faden__list *packets)
{
    FADEN__EACH(link, packets) {
        struct faden__sim_packet *packet = faden__sim_packet_at(link);
        packet->is_on_wire = false;
        if (packet->kind == FADEN__SIM_DATA)
            free(packet);
    }
    *packets = (struct faden__list){0};
}

/* A packet that would have overtaken another arrives with it. */
static void await_first(struct faden__sim_wire *wire)
{
    struct faden__sim *sim = wire->from->sim;
    const struct faden__sim_packet *first = faden__sim_packet_at(wire->packets.first);
    faden_time when = first ? first->arrives : FADEN_FOREVER;
    faden__sim_event_set(sim, &wire->arrival,
                         when > faden__sim_now(sim) ? when : faden__sim_now(sim));
}

static void transmit(const struct faden__sim_wire *wire, struct faden__sim_packet *packet)
{
    const faden_sim_link_options path = faden__sim_path(wire->from, wire->to);
    packet->arrives = faden__sim_transmit(wire->from, wire->to, &path, packet->size);
}

void faden__sim_wire_put(struct faden__sim_wire *wire, struct faden__sim_packet *packet)
{
    packet->is_on_wire = true;
    faden__list_append(&wire->packets, &packet->link);
    if (wire->is_held_up)
        return;
    transmit(wire, packet);
    if (wire->packets.first == &packet->link)
        await_first(wire);
}

struct faden__sim_packet *faden__sim_wire_take(struct faden__sim_wire *wire)
{
    struct faden__sim_packet *packet = faden__sim_packet_at(wire->packets.first);
    packet->is_on_wire = false;
    faden__list_remove(&wire->packets, &packet->link);
    await_first(wire);
    return packet;
}

void faden__sim_wire_resume(struct faden__sim_wire *wire)
{
    wire->is_held_up = false;
    FADEN__EACH(link, &wire->packets)
        transmit(wire, faden__sim_packet_at(link));
    await_first(wire);
}

void faden__sim_wire_clear(struct faden__sim_wire *wire)
{
    wire->is_held_up = false;
    faden__sim_packets_drop(&wire->packets);
    await_first(wire);
}
