/* All that the scheduler knows of a simulation. In a real run a worker has no simulator, and a
 * fiber has no host. */
#ifndef FADEN_SCHED_SIMULATOR_H
#define FADEN_SCHED_SIMULATOR_H

#include <faden/fiber.h>

/* It lasts until the worker is destroyed. */
struct faden__host {
    const char *name;
};

struct faden__simulator {
    /* The virtual clock stops at each of the simulation's events, as it does at each timer. */
    faden_time (*next_event)(struct faden__simulator *simulator);
    void (*fire_events)(struct faden__simulator *simulator);

    /* Give a new fiber its host, before it is started; and take it away, after its last code. */
    void (*fiber_begins)(struct faden__simulator *simulator, faden_fiber *fiber);
    void (*fiber_ends)(faden_fiber *fiber, int result);

    /* Call run(job) in place of a helper thread. Returns 0, or why it has not run. */
    int (*run_job)(faden_fn *run, void *job);

    /* If there is more to say about a parked fiber's wait than text does, replace that. */
    void (*explain_wait)(const faden_fiber *fiber, char *text, size_t size);

    void (*stop)(struct faden__simulator *simulator); /* frees the simulator */
};

#endif
