/* Hosts: their names and addresses, their fibers, and how they start and end. */
#ifndef FADEN_SIM_HOST_H
#define FADEN_SIM_HOST_H

#include "sim/world.h"

/* It lasts until the simulation ends. */
struct faden__sim_host {
    struct faden__host base;
    struct faden__sim *sim;
    uint32_t index; /* in the simulation's hosts */
    struct faden__sim_entry by_name;

    faden_fn *boot;
    void *arg;
    struct faden_fiber *main; /* NULL once it has ended */
    int result;               /* of the main fiber */
    struct faden__list fibers;
    struct faden__list waiters; /* the fibers that wait for it to end */
    bool is_down;               /* it has crashed, and has not been started since */

    struct faden__list sockets; /* those that have descriptors */
    struct faden__list ends;    /* of connections, which may outlast their sockets */
    uint16_t last_port;

    struct faden__sim_rule to_all, from_all;
    char name[];
};

static inline struct faden__sim_host *faden__sim_host_of(const struct faden_fiber *fiber)
{
    return FADEN__CONTAINER(fiber->host, struct faden__sim_host, base);
}

/* The host of the calling fiber, which must be in a simulation. */
static inline struct faden__sim_host *faden__sim_this_host(void)
{
    return faden__sim_host_of(faden__this_worker->current);
}

/* Make the host "main", for the next fiber that is spawned. Returns 0 or -ENOMEM. */
int faden__sim_hosts_init(struct faden__sim *sim);
void faden__sim_hosts_destroy(struct faden__sim *sim);

/* Returns NULL if there is none. As in DNS, case and a final dot make no difference. */
struct faden__sim_host *faden__sim_host_named(const struct faden__sim *sim, const char *name);

/* For the scheduler's table. */
void faden__sim_fiber_begins(struct faden__simulator *simulator, struct faden_fiber *fiber);
void faden__sim_fiber_ends(struct faden_fiber *fiber, int result);

#endif
