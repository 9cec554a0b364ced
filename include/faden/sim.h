/* A whole cluster in one test, replayed from one seed.
 *
 * With FADEN_BACKEND_SIMULATED in the config, sockets belong to simulated hosts and the clock is
 * virtual. Servers and clients run unchanged, and the calls below start hosts, crash them and
 * damage the links between them. The config's seed decides everything that would be left to chance.
 *
 * The main fiber is on the host "main", and every other fiber is on its spawner's host. A host has
 * an IPv4 address, loopback addresses, ports and Unix sockets of its own. Only the names of hosts,
 * and "localhost", can be looked up. All hosts share the process's memory and files.
 *
 * The kernel does not know a simulated descriptor, so a system call on one fails with EBADF.
 * Threads, child processes and OpenSSL's random numbers are not simulated.
 *
 * Outside a fiber of a simulation, every call here except faden_sim_check_replay returns -EPERM. */
#ifndef FADEN_SIM_H
#define FADEN_SIM_H

#include <faden/debug.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Start a host, or start it again, with boot(arg) as its main fiber.
 *
 * name is a host name, such as "db" or "api.example.org". When boot returns, the host ends as a
 * process does: its other fibers are cancelled, and once they have ended its sockets are closed.
 * From then on it refuses connections. Does not park.
 *
 * Returns 0, or:
 *   -EEXIST  the host is running, or its fibers have not all ended yet
 *   -EINVAL  name is not a host name, or boot is NULL
 *   -ENOMEM  no memory */
int faden_sim_start(const char *name, faden_fn *boot, void *arg);

/* Cut a host's power.
 *
 * Its sockets stop working, and their peers are not told. Then its fibers are cancelled, even
 * inside shields, and their socket and file calls fail. So they can free their memory, but cannot
 * send or save anything. Until it is started again the host answers nothing. Once restarted, it
 * resets the connections that it had before the crash.
 *
 * Parks until the host's fibers have ended, even if the caller is cancelled or out of time. A fiber
 * that crashes its own host does not wait, and must return.
 *
 * Returns 0, or:
 *   -ENOENT     no such host was ever started
 *   -EALREADY   it has crashed already
 *   -EINVAL     it is "main"
 *   -ECANCELED  the caller's own host has crashed, by this call or before it */
int faden_sim_crash(const char *name);

/* Park until a host's fibers have all ended.
 *
 * Returns the result of its boot function, -ENOENT if no such host was ever started, -EDEADLK if it
 * is the caller's own host, -ECANCELED or -ETIMEDOUT. */
int faden_sim_wait(const char *name);

/* How a link carries packets. Zero means the default, in every field. */
typedef struct faden_sim_link_options {
    faden_time delay; /* The least time that a packet takes. Default: 100 microseconds. */
    /* Each packet takes up to this much longer. Default: none if delay is set, and otherwise 400
     * microseconds. */
    faden_time jitter;
    uint64_t bandwidth; /* Bytes per second, for each pair of hosts. Default: no limit. */
    double loss;        /* The share of datagrams that are lost, up to 1. Default: none. */
    double duplication; /* The share of datagrams that arrive twice. Default: none. */
    double reordering;  /* The share that are held back, so that others pass. Default: none. */
    bool cut;           /* Nothing gets through, and nobody is told. Default: not cut. */
    faden__word faden__reserved[8];
} faden_sim_link_options;

/* Set how packets travel from one host to another.
 *
 * This is one direction only. NULL in place of a name stands for every host, also those that start
 * later. NULL options restore the default. Each call replaces all earlier options for the pairs of
 * hosts that it covers. What a host sends to itself never crosses a link. Does not park.
 *
 * Across a cut link datagrams are lost, and TCP waits. If the link is mended in time its data
 * arrives whole and in order. If not, TCP gives up with -ETIMEDOUT, as on Linux: a dial after 127
 * seconds, and a connection with undelivered data after about 15 minutes.
 *
 * Returns 0, or:
 *   -ENOENT  one of the hosts was never started
 *   -EINVAL  from and to are the same host, an option is out of range, or options was not zeroed
 *   -ENOMEM  no memory */
int faden_sim_link(const char *from, const char *to, const faden_sim_link_options *options);

/* The kinds of fault that faden_sim_chaos chooses from. */
enum faden_sim_fault {
    FADEN_SIM_CRASHES = 1, /* a host crashes, and later starts again as it was last started */
    FADEN_SIM_CUTS = 2,    /* the hosts split in two, or a host cannot send, or cannot receive */
    FADEN_SIM_DELAYS = 4,  /* a host's links become slow and uneven */
    FADEN_SIM_LOSSES = 8,  /* a host's datagrams are lost, doubled and reordered */
    FADEN_SIM_RESETS = 16  /* a host's connections are reset */
};

/* Which faults to cause. Zero means the default, in every field. */
typedef struct faden_sim_chaos_options {
    /* The mean time from one fault to the next. A fault lasts up to four times as long.
     * Default: a twentieth of the duration. */
    faden_time interval;
    /* The names of the hosts to harm, in an array that ends with NULL. Their links to other hosts
     * suffer too. Default: every host that is running, except "main" and the caller's. */
    const char *const *hosts;
    unsigned faults; /* A sum of faden_sim_fault values. Default: all of them. */
    faden__word faden__reserved[8];
} faden_sim_chaos_options;

/* Cause faults that the seed chooses, for some time, and then mend them all.
 *
 * Parks for duration. When it returns, even early, the hosts that it crashed have been started
 * again and the links are as faden_sim_link set them. options may be NULL.
 *
 * Returns 0, or:
 *   -ENOENT  one of the hosts was never started, or there is no host to harm
 *   -EINVAL  duration is not above 0, an option is out of range, options was not zeroed, or "main"
 *            or the caller's host is listed while crashes are allowed
 *   -ENOMEM, -ECANCELED or -ETIMEDOUT */
int faden_sim_chaos(faden_time duration, const faden_sim_chaos_options *options);

/* Write a line to fd for each event from now on: its virtual time, its host, and what happened.
 *
 * fd is a real descriptor, or -1 to stop. If $FADEN_TRACE is 1, every simulation traces to standard
 * error from its start. Tracing does not change the run. Does not park.
 *
 * Returns 0, or -EBADF if fd is not open. */
int faden_sim_trace(int fd);

/* Add a line of the program's own to the trace, formatted as by printf.
 *
 * A long line is cut. Code that also runs on the real network may call this and ignore the result.
 * Does not park.
 *
 * Returns 0, whether or not there is a trace. */
int faden_sim_note(const char *format, ...) __attribute__((__format__(__printf__, 1, 2)));

/* Run test(arg) twice under each seed, and print the first event that differs.
 *
 * A seed replays a failure only if the program takes nothing from the real clock, from the kernel's
 * random numbers or from the addresses of its memory. This finds out whether it does. The runs are
 * compared by their traces, which include a checksum of all bytes sent, except over TLS.
 *
 * It is like faden_search_seeds, with three differences. The default is 10 seeds. The back end is
 * always the simulated one. The runs are child processes even if $FADEN_SEED is set.
 *
 * Returns -EPROTO if two runs differ, and otherwise what faden_search_seeds does. */
int faden_sim_check_replay(const faden_search_options *options, faden_fn *test, void *arg);

#ifdef __cplusplus
}
#endif

#endif
