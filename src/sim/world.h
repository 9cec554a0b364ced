/* The state of one simulation. Only its one worker touches any of it, so nothing here has a lock.
 *
 * For the same seed to give the same run, no order in this folder depends on an address in memory,
 * and every choice is drawn through chance.h. */
#ifndef FADEN_SIM_WORLD_H
#define FADEN_SIM_WORLD_H

#include "sched/simulator.h"
#include "sched/wait.h"
#include "sim/table.h"

#include <faden/sim.h>

/* What one call of faden_sim_link said. */
struct faden__sim_rule {
    faden_sim_link_options options;
    uint64_t serial; /* higher in a later call; 0 if there was none */
};

struct faden__sim {
    struct faden__simulator simulator;
    struct faden__worker *worker;

    /* event.c */
    struct faden__timers events;
    size_t event_count;

    /* chance.c */
    uint64_t network_random, program_random;
    faden_time first_date;

    /* host.c */
    struct faden__sim_host **hosts; /* in the order of their first start */
    size_t host_count, host_room;
    struct faden__sim_table hosts_by_name;
    struct faden__sim_host *booting; /* the host of the fiber that is being spawned, if it is new */

    /* link.c */
    struct faden__sim_rule for_all;
    uint64_t rule_count;
    struct faden__sim_table pairs;
    struct faden__list all_pairs;
    struct faden__list link_faults;

    /* socket.c */
    int first_fd;
    struct faden__sim_slot *slots; /* by descriptor, from first_fd on */
    size_t slot_count, slot_room, first_free_slot;

    /* port.c */
    struct faden__sim_table ports;

    /* connection.c: the ends that have something to send and cannot */
    struct faden__list held_up;

    /* datagram.c */
    struct faden__list datagrams_in_flight;

    /* trace.c: each is a descriptor, or -1 */
    int trace_fd, record_fd;
};

static inline struct faden__sim *faden__sim_from(struct faden__simulator *simulator)
{
    return FADEN__CONTAINER(simulator, struct faden__sim, simulator);
}

/* The simulation of the calling fiber, or NULL. */
static inline struct faden__sim *faden__sim_here(void)
{
    const struct faden__worker *worker = faden__this_worker;
    return worker && worker->simulator ? faden__sim_from(worker->simulator) : NULL;
}

static inline faden_time faden__sim_now(const struct faden__sim *sim)
{
    return sim->worker->now;
}

#endif
