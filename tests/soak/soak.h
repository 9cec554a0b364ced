/* What the parts of the soak test share. */
#ifndef TESTS_SOAK_SOAK_H
#define TESTS_SOAK_SOAK_H

#include "io/sockets.h"

/* How a client ends its connection. */
enum ending {
    HALF_CLOSE, /* sends everything, shuts down, and must get everything back */
    RESET,      /* the rest give up part-way, and must have got a prefix */
    CANCEL,
    CLOSE_FROM_ELSEWHERE,
    ENDINGS
};

/* Counted since the last report. */
struct tally {
    shared_int endings[ENDINGS];
    shared_int kibibytes, timeouts, cancels, stalls, visits;
};

extern struct tally tally;

/* One direction of one end of a connection. Its progress survives its fiber being cancelled. */
struct flow {
    int fd;
    uint64_t random;
    size_t moved;
};

/* Read, or write some, under deadlines that are often too short, and now and then after a stall. */
ssize_t hasty_read(struct flow *flow, void *bytes, size_t size);
ssize_t hasty_write(struct flow *flow, const void *bytes, size_t size);

/* Run fn(arg) to its end, cancelling it at random and starting it again, placed or stealable. */
int run_harassed(faden_fn *fn, void *arg, uint64_t *random);

/* Echo on every connection to the port until cancelled. */
int serve_echo(void *port);

/* The same through faden_serve, with connections that are handed back all the time. */
int serve_echo_handing_back(void *port);

/* Make one connection to the port, with its size, content and ending decided by seed. */
void converse(const struct port *port, uint64_t seed);

/* Start a server and a gateway, use them by HTTP/1, HTTP/2 and WebSocket, and stop them. */
void visit_the_web(uint64_t *random);

#endif
