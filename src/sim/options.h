/* The options of a simulated socket. */
#ifndef FADEN_SIM_OPTIONS_H
#define FADEN_SIM_OPTIONS_H

#include <sys/socket.h>

struct faden__sim_socket;

/* Each has the unit that setsockopt(2) gives it. */
struct faden__sim_options {
    int send_buffer, receive_buffer;
    int reuses_address, reuses_port;
    struct linger linger; /* only a linger of no time has an effect: the close is a reset */
    int keeps_alive, keep_idle, keep_interval, keep_count;
    int user_timeout;

    /* These are remembered, and make no difference here. */
    int no_delay, cork, quick_ack, largest_segment, type_of_service, broadcasts;
};

extern const struct faden__sim_options faden__sim_default_options;

/* As getsockopt(2) and setsockopt(2). An option that is not simulated gives -ENOPROTOOPT. */
int faden__sim_get_option(struct faden__sim_socket *socket, int level, int option, void *value,
                          socklen_t *length);
int faden__sim_set_option(struct faden__sim_socket *socket, int level, int option,
                          const void *value, socklen_t length);

#endif
