/* One direction of a connection, which delivers packets in the order they were put on it.
 *
 * TCP sends a lost packet again until it arrives. A wire gets the same effect by losing nothing: a
 * packet that cannot get through holds the wire up, with all that is behind it, until it is tried
 * again. */
#ifndef FADEN_SIM_WIRE_H
#define FADEN_SIM_WIRE_H

#include "sim/event.h"
#include "sim/host.h"

enum faden__sim_packet_kind {
    FADEN__SIM_DATA,
    FADEN__SIM_SYN,
    FADEN__SIM_SYN_ACK,
    FADEN__SIM_FIN,
    FADEN__SIM_PROBE, /* asks only to be acknowledged */
    FADEN__SIM_ACK,
    FADEN__SIM_RESET
};

/* A data packet is allocated, with its bytes behind it. The others lie in the end that sends them,
 * so that acknowledging, closing and resetting cannot fail. */
struct faden__sim_packet {
    struct faden__link link;
    enum faden__sim_packet_kind kind;
    bool is_on_wire;
    faden_time arrives;
    size_t size; /* of its bytes */
};

struct faden__sim_wire {
    struct faden__sim_host *from, *to;
    struct faden__list packets;
    struct faden__sim_event arrival; /* of the first packet */
    bool is_held_up;
};

static inline struct faden__sim_packet *faden__sim_packet_at(struct faden__link *link)
{
    return link ? FADEN__CONTAINER(link, struct faden__sim_packet, link) : NULL;
}

static inline char *faden__sim_bytes_of(struct faden__sim_packet *packet)
{
    return (char *)(packet + 1);
}

/* Empty a list of packets, and free those that are data. */
void faden__sim_packets_drop(struct faden__list *packets);

void faden__sim_wire_put(struct faden__sim_wire *wire, struct faden__sim_packet *packet);

/* Take off the first packet, when its arrival has fired. */
struct faden__sim_packet *faden__sim_wire_take(struct faden__sim_wire *wire);

/* Send all that is on a held-up wire again. */
void faden__sim_wire_resume(struct faden__sim_wire *wire);

/* Lose all that is on the wire. */
void faden__sim_wire_clear(struct faden__sim_wire *wire);

#endif
