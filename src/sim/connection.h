/* What the kernels at the two ends of a stream say to each other: the handshake, data and its
 * acknowledgement, the end of the stream, and resets. A Unix connection is one within a host. */
#ifndef FADEN_SIM_CONNECTION_H
#define FADEN_SIM_CONNECTION_H

#include "sim/socket.h"
#include "sim/wire.h"

enum faden__sim_end_state {
    FADEN__SIM_UNCALLED, /* the server's, until the SYN arrives */
    FADEN__SIM_OPENING,
    FADEN__SIM_OPEN,
    FADEN__SIM_DEAD /* it was reset, timed out or crashed, and answers what needs an answer with a
                       reset */
};

/* The two ends of a connection are freed together, once neither has a socket. */
struct faden__sim_end {
    struct faden__sim_end *other;
    struct faden__sim_socket *socket; /* NULL once it is closed; the end still sends what is left */
    enum faden__sim_end_state state;
    bool is_client;
    struct faden__link in_host; /* while it is opening or open */

    /* Output. A packet that is not data counts as one byte. */
    struct faden__list unsent;
    size_t unsent_size, unacknowledged;
    size_t lost;    /* the sum of those two when it died */
    ssize_t window; /* what the other end still has room for; the last packet may overdraw it */
    struct faden__sim_wire wire;
    struct faden__sim_event timeout; /* to give up, or with nothing to wait for, to probe */
    struct faden__link in_held_up;
    bool is_in_held_up;
    bool is_keeping_alive; /* it waits for the answer to a keep-alive probe */

    /* Input */
    struct faden__list received;
    size_t received_size, first_offset; /* what is unread, and where that starts in its packet */
    size_t receive_buffer;              /* the size that the other end has been told */
    bool has_ended;                     /* the FIN has arrived */

    /* What the next acknowledgement will tell, and what the one on the wire does. */
    struct faden__sim_receipt {
        size_t arrived;
        ssize_t freed; /* below 0 if the buffer has been made smaller */
    } owed, told;

    struct faden__sim_packet syn, fin, probe, ack, reset;
    bool has_written, carries_tls;
};

/* Start the handshake from socket, whose addresses are set, to server. Returns 0 or -ENOMEM. */
int faden__sim_connection_open(struct faden__sim_socket *socket, struct faden__sim_host *server);

/* Queue a data packet, which the end now owns, or the end of the stream. */
void faden__sim_end_send(struct faden__sim_end *end, struct faden__sim_packet *packet);
void faden__sim_end_finish(struct faden__sim_end *end);

/* Note that the program has read size more bytes, which makes room. */
void faden__sim_end_consumed(struct faden__sim_end *end, size_t size);

/* Act on a change to the options of the end's socket. */
void faden__sim_end_reconfigure(struct faden__sim_end *end);

/* Break the connection: the end's own socket reports error, and the other end is sent a reset. */
void faden__sim_end_abort(struct faden__sim_end *end, int error);

/* Part an end from its socket, which is being closed. */
void faden__sim_end_release(struct faden__sim_end *end);

/* Let every connection of a host die, without a word to the other ends. */
void faden__sim_connections_cut(struct faden__sim_host *host);

/* Reset every connection between a host and the others. */
void faden__sim_connections_reset(struct faden__sim_host *host);

/* After a change to links or hosts, let the ends that are held up try again. */
void faden__sim_connections_retry(struct faden__sim *sim);

#endif
