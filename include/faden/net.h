/* Listening, dialling and serving, by addresses in text.
 *
 *     127.0.0.1:80  [::1]:80  [fe80::1%eth0]:80    numeric
 *     localhost:80  example.org:https              a host name, a service name
 *     :80  *:80                                    listen: every address; dial: this machine
 *     udp:HOST:PORT  tcp:HOST:PORT                 any of those, by UDP; by TCP, the default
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
 * Port 0 picks a free port. ":80" and "[::]:80" take both IPv4 and IPv6. Of a name's addresses the
 * first that can be bound is used, IPv4 before IPv6. A Unix socket file that nobody listens on is
 * replaced; closing does not remove the file. "systemd:" takes the first socket that the service
 * manager passed and that is not taken yet, and "systemd:NAME" the first such with that name.
 *
 * Parks only to look up a name. Works outside a fiber, where the look-up blocks.
 *
 * Returns the descriptor, a -FADEN_EADDR or -FADEN_EDNS code, or an error such as -EADDRINUSE. */
int faden_listen(const char *address);

/* Connect to an address.
 *
 * Parks until it is connected. A name is looked up on a helper thread, which a deadline or a cancel
 * abandons. Its addresses are tried with the families taking turns, a new one each 250 ms or as
 * soon as one fails, and the first to connect wins. A TCP socket has TCP_NODELAY set.
 *
 * Returns the descriptor, a -FADEN_EADDR or -FADEN_EDNS code, -ECANCELED, -ETIMEDOUT, -EPERM
 * outside a fiber, or why no address could be reached, such as -ECONNREFUSED. */
int faden_dial(const char *address);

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

/* How to serve. Zero means the default, in every field. */
typedef struct faden_serve_options {
    size_t max_connections; /* at the limit, new clients wait in the kernel's backlog; no limit */
    size_t stack_size;      /* of each connection's fiber; the config's */
    const char *name;       /* of those fibers, for diagnostics; "connection" */
    /* Told why accepting has paused, such as -EMFILE, at most once in ten seconds. It runs in the
     * fiber that called faden_serve, and gets the handler's arg. */
    void (*on_pause)(int error, void *arg);
    faden__word faden__reserved[8];
} faden_serve_options;

/* Run handler in a fiber of its own for each connection to listener.
 *
 * Each goes to the worker with the fewest fibers. The descriptor is closed when the handler ends,
 * and its result affects nobody. Out of descriptors or memory, the call pauses and tries again.
 *
 * Parks until the caller is cancelled or out of time, or the listener fails. Then it closes the
 * listener at once, cancels the handlers and waits for them. options may be NULL.
 *
 * Returns -ECANCELED, -ETIMEDOUT, the listener's error, -EINVAL if handler is NULL or options was
 * not zeroed, or -EPERM outside a fiber. The listener is closed in every case. */
int faden_serve(int listener, const faden_serve_options *options, int (*handler)(int fd, void *arg),
                void *arg);

#ifdef __cplusplus
}
#endif

#endif
