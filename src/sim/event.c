#include "sim/event.h"

bool faden__sim_events_reserve(struct faden__sim *sim, size_t count)
{
    return faden__timers_reserve(&sim->events, sim->event_count + count);
}

void faden__sim_event_init(struct faden__sim *sim, struct faden__sim_event *event,
                           void (*fire)(struct faden__sim_event *event))
{
    *event = (struct faden__sim_event){.timer.when = FADEN_FOREVER, .fire = fire};
    sim->event_count++;
}

void faden__sim_event_destroy(struct faden__sim *sim, struct faden__sim_event *event)
{
    faden__sim_event_set(sim, event, FADEN_FOREVER);
    sim->event_count--;
}

void faden__sim_events_fire(struct faden__sim *sim)
{
    while (faden__timers_next(&sim->events) <= faden__sim_now(sim)) {
        struct faden__sim_event *event =
            FADEN__CONTAINER(faden__timers_first(&sim->events), struct faden__sim_event, timer);
        faden__sim_event_set(sim, event, FADEN_FOREVER);
        event->fire(event);
    }
}
