/* Listening, dialling and serving, by addresses in text.
 *
 *     127.0.0.1:80  [::1]:80  [fe80::1%eth0]:80    numeric
 *     localhost:80  example.org:https              a host name, a service name
 *     :80  *:80                                    listen: every address; dial: this machine
 *     udp:HOST:PORT  tcp:HOST:PORT                 any of those, by UDP or by TCP (the default)
 *     unix:/run/app.sock  unix:@name               a Unix socket; an abstract one
 *     systemd:  systemd:NAME                       listen: a socket from socket activation
 *
 * Surrounding white space is ignored. Anything else is refused with a -FADEN_EADDR code that says
 * why. Every descriptor returned here is closed with faden_close. */
#ifndef FADEN_NET_H
#define FADEN_NET_H

#include <faden/error.h>
#include <faden/io.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Room for any address in text, with its terminating zero. */
#define FADEN_ADDRESS_SIZE 128

/* Open a socket that listens on an address, or for UDP is bound to it.
 *
 * Port 0 picks a free port. ":80" and "[::]:80" take both IPv4 and IPv6. If a name has several
 * addresses, the first that can be bound is used, and IPv4 is tried first. A Unix socket file that
 * nobody listens on is replaced; closing does not remove the file. Each call with "systemd:" takes
 * the next of the sockets that the service manager passed. "systemd:NAME" takes the next that has
 * that name.
 *
 * Parks only to look up a name. Works outside a fiber, where the look-up blocks.
 *
 * Returns the descriptor, a -FADEN_EADDR or -FADEN_EDNS code, or an error such as -EADDRINUSE. */
int faden_listen(const char *address);

/* Options for faden_listen_with. Zero means the default, in every field. An option that does not
 * apply to the kind of address is ignored. */
typedef struct faden_listen_options {
    /* Probe a TCP peer that has been silent for this long, and fail the connection if the peer has
     * not answered after about as long again. It is rounded up to seconds. Default: no probes. */
    faden_time keep_alive;
    /* How many connections may wait to be accepted. Default: the most that the kernel allows. */
    int backlog;
    /* Set SO_REUSEPORT, so that several sockets of one user can share the port. Default: off. */
    bool reuse_port;
    faden__word faden__reserved[8];
} faden_listen_options;

/* Open a socket that listens on an address, with options.
 *
 * options may be NULL. A socket from socket activation keeps the service manager's settings. In all
 * else it is like faden_listen.
 *
 * Returns what faden_listen does, or -EINVAL if an option is negative or options was not zeroed. */
int faden_listen_with(const char *address, const faden_listen_options *options);

/* Connect to an address.
 *
 * Parks until it is connected. A name is looked up on a helper thread; a deadline or a cancel does
 * not wait for the answer. If the name has several addresses, the next is tried after 250 ms or as
 * soon as one fails, with IPv6 and IPv4 taking turns. The first to connect wins. A TCP socket has
 * TCP_NODELAY set.
 *
 * Returns the descriptor, a -FADEN_EADDR or -FADEN_EDNS code, -ECANCELED, -ETIMEDOUT, -EPERM
 * outside a fiber, or why no address could be reached, such as -ECONNREFUSED. */
int faden_dial(const char *address);

/* Options for faden_dial_with. Zero means the default, in every field. They do not apply to Unix
 * sockets. */
typedef struct faden_dial_options {
    /* Probe a TCP peer that has been silent for this long, as in faden_listen_options. Default: no
     * probes. */
    faden_time keep_alive;
    /* The address to connect from, such as "10.0.0.5:0", in which port 0 means any. The peer is
     * then dialled only at addresses of the same family, IPv4 or IPv6. Default: the kernel
     * chooses. */
    const char *source;
    faden__word faden__reserved[8];
} faden_dial_options;

/* Connect to an address, with options.
 *
 * options may be NULL. In all else it is like faden_dial.
 *
 * Returns what faden_dial does, or:
 *   -EADDRNOTAVAIL  source is not an address of this machine
 *   -EAFNOSUPPORT   source and address have no family in common
 *   -EINVAL         keep_alive is negative, or options was not zeroed */
int faden_dial_with(const char *address, const faden_dial_options *options);

/* Check the form of an address, without using it.
 *
 * This lets a program refuse at start-up what it will dial later. It looks nothing up, does not
 * park, and works outside a fiber.
 *
 * Returns 0 or a -FADEN_EADDR code. */
int faden_check_address(const char *address);

/* Write a socket's own address as text that faden_dial accepts.
 *
 * Does not park, and works outside a fiber. A UDP address is written without its "udp:".
 *
 * Returns 0, an error of getsockname(2), or what faden_format_address does. */
int faden_local_address(int fd, char *buf, size_t size);

/* Write the address of a socket's peer as text.
 *
 * In all else it is like faden_local_address. */
int faden_peer_address(int fd, char *buf, size_t size);

/* Write an address from faden_accept or faden_recvmsg as text.
 *
 * An IPv4 client of a dual-stack socket is written as IPv4, and an unnamed Unix socket as "unix:".
 *
 * Returns 0, or one of these with buf empty: -ENOSPC if size is too small, -EAFNOSUPPORT, or
 * -EINVAL if len is too short for the family. */
int faden_format_address(const struct sockaddr *addr, socklen_t len, char *buf, size_t size);

/* Options for faden_serve. Zero means the default, in every field. */
typedef struct faden_serve_options {
    /* At this many open connections, new clients wait in the kernel's backlog.
     * Default: no limit. */
    size_t max_connections;
    /* The stack size of each connection's fiber. Default: the config's stack_size. */
    size_t stack_size;
    /* The name of those fibers in diagnostics. Default: "connection". */
    const char *name;
    /* Called with the reason why accepting has paused, such as -EMFILE, at most once in ten
     * seconds. It runs in the fiber that called faden_serve, and gets the handler's arg. Default:
     * none. */
    void (*on_pause)(int error, void *arg);
    faden__word faden__reserved[8];
} faden_serve_options;

/* Run handler in a fiber of its own for each connection to listener.
 *
 * Every worker accepts. A new connection goes to the least loaded worker, unless that one is stuck
 * in a fiber that does not park. The descriptor is closed when the handler ends, and the handler's
 * result is ignored. When descriptors or memory run out, the server pauses and tries again.
 *
 * Parks until the caller is cancelled or out of time, or the listener fails. Then it closes the
 * listener, cancels the handlers and waits for them. Every connection that was accepted gets its
 * handler, which may start cancelled. If faden_listen made the socket, the clients that wait in its
 * backlog get handlers too, up to max_connections. A socket from socket activation keeps those
 * clients for the next process. options may be NULL.
 *
 * While a worker is stuck, the listener cannot be closed, so new clients wait in the backlog. The
 * handlers on the other workers are still cancelled, after a tenth of a second. But if the caller's
 * own worker is the stuck one, the stop does not begin until that worker runs again.
 *
 * Returns one of these, with the listener closed in every case:
 *   -ECANCELED, -ETIMEDOUT  the caller was cancelled, or ran out of time
 *   -ENOMEM                 no stack of stack_size could be allocated during the first second
 *   -EINVAL                 handler is NULL, or options was not zeroed
 *   -EPERM                  the caller is not a fiber
 *   another error           accepting on the listener failed */
int faden_serve(int listener, const faden_serve_options *options, int (*handler)(int fd, void *arg),
                void *arg);

/* Give the calling handler's connection back to faden_serve until it has input.
 *
 * Call this in a handler, and then return. The connection stays open and counts towards
 * max_connections, but holds no fiber. Later, faden calls resume exactly once, in a new stealable
 * fiber. resume is a handler too, and may hand the connection back again. If it does not, the
 * descriptor is closed when it ends. Fiber keys do not carry over, so keep what you need in state.
 * Only the socket is watched: first use up any input that a stream has buffered. Does not park.
 *
 * The deadline in force at this call limits the wait. It may be noticed late if the caller's worker
 * is then stuck. resume starts with no deadline, and gets one of these reasons:
 *   0           there is input, the end of input, or an error to read
 *   -ETIMEDOUT  the deadline passed, and there is no input
 *   -ECANCELED  the server is stopping, or needs room for a new client (see faden_serve_set_idle);
 *               the fiber is cancelled, and there may be input
 *
 * Returns 0, or one of these, after which resume is not called:
 *   -ECANCELED, -ETIMEDOUT  the caller is cancelled (a shield does not help) or out of time
 *   -EINVAL                 resume is NULL, or this handler has handed the connection back already
 *   -EPERM                  the caller is not a handler's own fiber */
int faden_serve_hand_back(int (*resume)(int fd, int reason, void *state), void *state);

/* Tell whether handing the connection back now would move it to a worker that has more time.
 *
 * It is true when fibers have been queueing on the caller's worker for a while, and another worker
 * has nothing to do. After one true answer it is false for a moment, so that connections move one
 * by one. It is cheap enough to ask after every request. Does not park.
 *
 * Returns false on a single worker, and outside a handler's own fiber. */
bool faden_serve_should_hand_back(void);

/* Say whether the calling handler's connection is idle, and so may be closed to make room.
 *
 * When max_connections is reached and a new client waits, faden_serve picks the connection that has
 * been idle longest. It must have been idle for at least a quarter of a second. The call in which
 * its handler is parked returns -ECANCELED, and the handler should end. The fiber itself is not
 * cancelled. A connection that is handed back while idle stays idle until it is resumed.
 *
 * Does not park. It does nothing without max_connections, or outside a handler's own fiber. */
void faden_serve_set_idle(bool idle);

#ifdef __cplusplus
}
#endif

#endif
