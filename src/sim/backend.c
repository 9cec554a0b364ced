/* It is the epoll back end, which goes on serving pipes, signals and processes, with some of its
 * entries replaced. No simulated wait counts as one for the kernel, so a simulation in which every
 * fiber waits and nothing is on its way is seen to be deadlocked. */
#include "sim/backend.h"

#include "sim/calls.h"
#include "sim/chance.h"
#include "sim/datagram.h"
#include "sim/event.h"
#include "sim/job.h"
#include "sim/link.h"

#include <stdio.h>
#include <stdlib.h>

struct simulation {
    struct faden__sim sim;
    struct faden__backend epoll; /* its entries as they were */
};

struct waiter {
    struct faden__sim_watcher watcher;
    struct faden_fiber *fiber;
};

static struct simulation *this_simulation(void)
{
    return FADEN__CONTAINER(faden__sim_here(), struct simulation, sim);
}

static void wake_waiter(struct faden__sim_watcher *watcher)
{
    faden__wake(FADEN__CONTAINER(watcher, struct waiter, watcher)->fiber, 0);
}

static bool withdraw(struct faden_fiber *fiber)
{
    struct waiter *waiter = fiber->wait_object;
    faden__sim_unwatch(&waiter->watcher);
    return true;
}

static int wait_for(const struct faden__use *use, short events)
{
    static const struct faden__wait_kind input = {"input", withdraw};
    static const struct faden__wait_kind output = {"room for output", withdraw};

    struct waiter waiter = {{.events = events, .ready = wake_waiter}, use->fiber};
    faden__sim_watch(faden__sim_socket_of(faden__sim_here(), use->fd), &waiter.watcher);
    return faden__park(use->fiber, events & POLLOUT ? &output : &input, &waiter);
}

static ssize_t perform(struct faden__backend *backend, const struct faden__use *use,
                       const struct faden__request *request)
{
    if (!faden__sim_is_simulated(use->fd)) {
        int refusal = faden__sim_refuse_real_network(use->fd);
        return refusal ? refusal : this_simulation()->epoll.perform(backend, use, request);
    }
    ssize_t result;
    while ((result = faden__sim_try(use->fd, request)) == -EAGAIN) {
        if ((result = faden__status(use->fiber)) ||
            (result = wait_for(use, faden__request_events(request))))
            return result;
        if (use->revoked)
            return -EBADF;
    }
    return result;
}

static struct faden__sim_watcher *watcher_in(struct faden__watch *watch)
{
    _Static_assert(sizeof(struct faden__sim_watcher) <= sizeof watch->state,
                   "a watch is too small");
    return (struct faden__sim_watcher *)watch->state;
}

static void end_watch(struct faden__sim_watcher *watcher)
{
    struct faden__watch *watch = FADEN__CONTAINER(watcher, struct faden__watch, state);
    watch->on_end(watch, 0);
}

static int start_watch(struct faden__backend *backend, struct faden__watch *watch)
{
    const struct simulation *simulation = this_simulation();
    const int fd = watch->use->fd;
    if (!faden__sim_is_simulated(fd)) {
        int refusal = faden__sim_refuse_real_network(fd);
        return refusal ? refusal : simulation->epoll.watch(backend, watch);
    }
    struct faden__sim_socket *socket = faden__sim_socket_of(&simulation->sim, fd);
    if (!socket)
        return -EBADF;
    *watcher_in(watch) = (struct faden__sim_watcher){.events = watch->events, .ready = end_watch};
    faden__sim_watch(socket, watcher_in(watch));
    return 0;
}

static bool stop_watch(struct faden__backend *backend, struct faden__watch *watch)
{
    if (!faden__sim_is_simulated(watch->use->fd))
        return this_simulation()->epoll.unwatch(backend, watch);
    faden__sim_unwatch(watcher_in(watch));
    return true;
}

static void explain_wait(const struct faden_fiber *fiber, char *text, size_t size)
{
    const struct waiter *waiter = fiber->wait_object;
    const struct faden__sim_socket *socket =
        fiber->wait->withdraw == withdraw ? waiter->watcher.socket : NULL;
    if (!socket)
        return;
    const char *what = socket->has_remote ? "input from" : "a datagram on";
    if (socket->listens)
        what = "a connection on";
    else if (waiter->watcher.events & POLLOUT)
        what = socket->protocol->has_peer(socket) ? "room for output to" : "a connection to";
    const struct faden__sim_address *address =
        socket->has_remote ? &socket->remote : &socket->local;
    (void)snprintf(text, size, "%s %s", what,
                   faden__sim_address_words(socket->host->sim, address).text);
}

static faden_time next_event(struct faden__simulator *simulator)
{
    return faden__timers_next(&faden__sim_from(simulator)->events);
}

static void fire_events(struct faden__simulator *simulator)
{
    faden__sim_events_fire(faden__sim_from(simulator));
}

static void destroy(struct simulation *simulation)
{
    struct faden__sim *sim = &simulation->sim;
    faden__sim_datagrams_destroy(sim);
    faden__sim_links_destroy(sim);
    faden__sim_sockets_destroy(sim);
    faden__sim_hosts_destroy(sim);
    faden__timers_destroy(&sim->events);
    free(simulation);
}

static void stop(struct faden__simulator *simulator)
{
    destroy(FADEN__CONTAINER(faden__sim_from(simulator), struct simulation, sim));
}

int faden__sim_start(struct faden__backend **out, struct faden__worker *worker, const char **step)
{
    *step = "the simulated network";
    struct simulation *simulation = calloc(1, sizeof *simulation);
    if (!simulation)
        return -ENOMEM;
    struct faden__sim *sim = &simulation->sim;
    int error = faden__sim_hosts_init(sim);
    if (error || (error = faden__sim_sockets_init(sim)) ||
        (error = faden__epoll_start(out, worker, step))) {
        destroy(simulation);
        return error;
    }

    struct faden__backend *backend = *out;
    simulation->epoll = *backend;
    backend->name = "simulated";
    backend->sockets = &faden__sim_calls;
    backend->perform = perform;
    backend->watch = start_watch;
    backend->unwatch = stop_watch;
    backend->sends_directly = false;

    sim->simulator = (struct faden__simulator){.next_event = next_event,
                                               .fire_events = fire_events,
                                               .fiber_begins = faden__sim_fiber_begins,
                                               .fiber_ends = faden__sim_fiber_ends,
                                               .run_job = faden__sim_run_job,
                                               .explain_wait = explain_wait,
                                               .stop = stop};
    sim->worker = worker;
    worker->simulator = &sim->simulator;
    faden__sim_chance_init(sim, worker->runtime->config.seed);
    faden__sim_trace_init(sim);
    return 0;
}

void faden__sim_record(int fd)
{
    faden__sim_here()->record_fd = fd;
}
