/* Things that happen at a virtual time. Those of the same time happen in the order they were set.
 */
#ifndef FADEN_SIM_EVENT_H
#define FADEN_SIM_EVENT_H

#include "sim/world.h"

struct faden__sim_event {
    struct faden__timer timer;
    void (*fire)(struct faden__sim_event *event); /* must not park; may destroy the event */
};

/* Make room for count more events, so that setting them cannot fail. False means no memory. */
bool faden__sim_events_reserve(struct faden__sim *sim, size_t count);

/* Make an event that is not set. There must be room for it. */
void faden__sim_event_init(struct faden__sim *sim, struct faden__sim_event *event,
                           void (*fire)(struct faden__sim_event *event));

void faden__sim_event_destroy(struct faden__sim *sim, struct faden__sim_event *event);

/* Move event to when, or clear it with FADEN_FOREVER. */
static inline void faden__sim_event_set(struct faden__sim *sim, struct faden__sim_event *event,
                                        faden_time when)
{
    faden__timer_set(&sim->events, &event->timer, when);
}

/* Fire the events that are due, and those that they make due. */
void faden__sim_events_fire(struct faden__sim *sim);

#endif
