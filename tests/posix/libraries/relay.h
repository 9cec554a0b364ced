/* Stands between a library and its server, and can hold the server's answers back. It runs on the
 * caller's worker, so a library that blocked would never get an answer through it. */
#ifndef TESTS_POSIX_RELAY_H
#define TESTS_POSIX_RELAY_H

#include <faden.h>

struct relay {
    int port, server_port;
    bool is_holding;
    faden_sem held;     /* gets a permit for each answer that is held back */
    faden_sem released; /* the answers wait here */
    size_t waiting;
    faden_fiber *fiber;
};

/* Listen on loopback. Returns the listener. */
int listen_anywhere(int *port);

void relay_start(struct relay *relay, int server_port);
void relay_stop(struct relay *relay);

/* Pass on the answers that were held back, and all later ones. */
void relay_release(struct relay *relay);

#endif
