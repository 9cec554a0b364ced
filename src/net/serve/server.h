/* The state of one faden_serve.
 *
 * The fiber that called it only supervises (serve.c). Every worker has one fiber that accepts
 * (accept.c), and one that resumes connections that were handed back (quiet.c). So a worker that is
 * stuck in a handler holds up only the connections whose fibers have started on it. */
#ifndef FADEN_NET_SERVE_SERVER_H
#define FADEN_NET_SERVE_SERVER_H

#include "sched/back-off.h"
#include "sched/wait.h"

#include <faden/net.h>
#include <faden/sync.h>

/* It is in at most one list: a station's offers, a station's idle ones, or the quiet ones. */
struct faden__client {
    struct faden__server *server;
    struct faden__station *station; /* of the worker whose load it is */
    struct faden_fiber *fiber;      /* that runs its handler */
    struct faden__link link;
    faden_time since; /* when it was offered, or became idle */
    int fd;
    bool is_idle;

    /* Set by a hand-back, for the next fiber. */
    int (*resume)(int fd, int reason, void *state);
    void *state;
    faden_time until;
    struct faden__timer timer;
    int reason;
};

/* What the server keeps for each worker. */
struct faden__station {
    _Alignas(FADEN__CACHE_LINE) struct faden__server *server;
    struct faden__worker *worker;
    FADEN__ATOMIC(unsigned) load; /* connections that have a fiber here, or have been offered */
    FADEN__ATOMIC(bool)
    is_stuck; /* it left an offer lying, and has not looked at its offers since */

    struct faden__lock lock;   /* guards the next three fields */
    struct faden__list offers; /* accepted by other workers, and not yet started here */
    struct faden__list idle;   /* longest idle first */
    bool is_making_room;       /* it has been asked to end an idle connection */

    /* Only its own worker uses the rest. */
    faden_time check_offers_at; /* when an offer that it made may be overdue */
    faden_time next_move;       /* when it may next advise a hand-back */
    faden_scope *keeper_wait;   /* set while its keeper waits for the quiet connections */
    faden_time keeper_due;      /* when that wait ends */
};

/* The connections that have been handed back. */
struct faden__quiet {
    pthread_mutex_t lock; /* not a spin lock, since system calls are made under it */
    int set;              /* the epoll set that watches them all, or -1 before the first */
    faden_sem opened;     /* the keepers wait here until there is a set */
    bool is_closed;       /* the server is stopping */
    size_t count;
    struct faden__list idle, others; /* oldest first */
    struct faden__timers timers;
};

struct faden__server {
    faden_serve_options options;
    int (*handler)(int fd, void *arg);
    void *arg;
    int listener;
    unsigned listener_generation;
    struct faden__station *stations, *stations_end;
    faden_group acceptors;
    faden_group handlers; /* and the keepers */
    faden_sem acceptors_ended;

    /* For the supervisor, which is woken by a post. */
    faden_sem news;
    FADEN__ATOMIC(int) shortage; /* the latest reason to pause, or 0 */
    FADEN__ATOMIC(int) failure;  /* the listener's, or 0 */

    /* Used only with max_connections. */
    struct faden__lock room_lock;
    size_t places_taken;
    struct faden__queue room_waiters;
    faden_time next_eviction;

    struct faden__quiet quiet;
};

static inline struct faden__client *faden__first_client(const struct faden__list *list)
{
    return list->first ? FADEN__CONTAINER(list->first, struct faden__client, link) : NULL;
}

/* The station of the calling fiber's worker. */
static inline struct faden__station *faden__own_station(const struct faden__server *server)
{
    return &server->stations[faden__this_worker->index];
}

/* Start a fiber with the stack of a handler. worker is as in faden_spawn_options. */
static inline int faden__server_spawn(struct faden__server *server, faden_group *group,
                                      const char *name, int worker, faden_fn *fn, void *arg)
{
    const faden_spawn_options options = {
        .name = name, .stack_size = server->options.stack_size, .worker = worker};
    return faden_group_spawn(group, &options, fn, arg);
}

/* Tell the supervisor of a shortage, and sleep before the next try. *pause starts at zero.
 * Returns what faden_sleep does. */
static inline int faden__server_pause(struct faden__server *server, int error, faden_time *pause)
{
    if (!atomic_exchange(&server->shortage, error))
        faden_sem_post(&server->news, 1);
    return faden__back_off(pause, 100 * FADEN_MS);
}

/* All workers watch the same descriptors, so one event wakes them all. One that was woken for
 * nothing calls this to stand back for a moment, which keeps many idle workers cheap. */
static inline void faden__server_stand_back(const struct faden__server *server)
{
    ptrdiff_t workers = server->stations_end - server->stations;
    if (workers > 2)
        faden_sleep(workers * 250 * FADEN_US);
}

#endif
