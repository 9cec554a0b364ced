/* What every simulated socket has: a descriptor, a host, addresses, and fibers that watch it. */
#ifndef FADEN_SIM_SOCKET_H
#define FADEN_SIM_SOCKET_H

#include "sim/address.h"
#include "sim/options.h"

#include <poll.h>

struct faden__sim_socket;

/* The calls that differ between streams and datagrams. They return what the system call does on a
 * non-blocking socket. */
struct faden__sim_protocol {
    int type; /* SOCK_STREAM or SOCK_DGRAM */
    int (*connect)(struct faden__sim_socket *socket, struct faden__sim_address target);
    ssize_t (*send)(struct faden__sim_socket *socket, const struct msghdr *message);
    ssize_t (*receive)(struct faden__sim_socket *socket, struct msghdr *message, int flags);
    int (*shutdown)(struct faden__sim_socket *socket, bool input, bool output);
    bool (*has_peer)(const struct faden__sim_socket *socket);
    int (*events)(const struct faden__sim_socket *socket);    /* all that poll(2) could report */
    size_t (*unread)(const struct faden__sim_socket *socket); /* as FIONREAD counts */
    size_t (*unacknowledged)(const struct faden__sim_socket *socket); /* NULL for datagrams */
    void (*close)(struct faden__sim_socket *socket); /* free all but the socket itself */
};

struct faden__sim_socket {
    const struct faden__sim_protocol *protocol;
    struct faden__sim_host *host;
    int family;
    int fd;                  /* -1 until it is accepted */
    struct faden__link link; /* in its host's sockets, or until then in a list of its listener */
    struct faden__list watchers;

    struct faden__sim_address local, remote;
    struct faden__sim_entry port;
    bool has_port; /* an accepted socket has none: it shares its listener's */
    bool has_remote;
    bool is_input_shut, is_output_shut;
    int error; /* for the next call to report, or 0 */
    struct faden__sim_options options;

    /* A stream that is connected, or was */
    struct faden__sim_end *end;
    struct faden__sim_socket *listener; /* until it is accepted */

    /* A listener */
    bool listens;
    size_t backlog, caller_count;
    struct faden__list half_open, unaccepted;

    /* A datagram socket */
    struct faden__list datagrams;
    size_t queued; /* what they count against the receive buffer */
};

/* A request to hear when a socket is ready. It is taken off the socket before ready is called. */
struct faden__sim_watcher {
    struct faden__link link;
    struct faden__sim_socket *socket; /* NULL once it is taken off */
    short events;
    void (*ready)(struct faden__sim_watcher *watcher);
};

/* Choose the range of descriptors. Returns 0, or -EMFILE if other simulations have them all. */
int faden__sim_sockets_init(struct faden__sim *sim);
void faden__sim_sockets_destroy(struct faden__sim *sim);

/* Whether fd lies in the range that the kernel leaves to simulations. */
bool faden__sim_is_simulated(int fd);

/* Returns NULL if fd is not an open socket of this simulation. */
struct faden__sim_socket *faden__sim_socket_of(const struct faden__sim *sim, int fd);

/* Make a socket that has no descriptor yet. Returns NULL if there is no memory. */
struct faden__sim_socket *faden__sim_socket_new(struct faden__sim_host *host, int family,
                                                const struct faden__sim_protocol *protocol);

/* Make sure that the next faden__sim_socket_open has a descriptor to give. Returns 0 or an error.
 */
int faden__sim_reserve_descriptor(struct faden__sim *sim);

/* Give a socket its descriptor, and return that. */
int faden__sim_socket_open(struct faden__sim_socket *socket);

/* Close and free a socket, with or without a descriptor. */
void faden__sim_socket_close(struct faden__sim_socket *socket);

/* Close the sockets that a host's fibers have left open. */
void faden__sim_sockets_close(struct faden__sim_host *host);

/* Return the socket's error, or 0, and clear it. */
int faden__sim_take_error(struct faden__sim_socket *socket);

/* Those of events that hold, with POLLERR and POLLHUP unasked. */
int faden__sim_poll(const struct faden__sim_socket *socket, short events);

void faden__sim_watch(struct faden__sim_socket *socket, struct faden__sim_watcher *watcher);
void faden__sim_unwatch(struct faden__sim_watcher *watcher);

/* Tell the watchers for whom the socket is now ready. */
void faden__sim_notify(struct faden__sim_socket *socket);

#endif
