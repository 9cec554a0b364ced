/* Faults that the seed chooses. Each lasts for a time of its own, so that they overlap. */
#include "base/clock.h"
#include "base/reserved.h"
#include "sim/chance.h"
#include "sim/connection.h"
#include "sim/link.h"

#include <stdlib.h>

enum {
    MOST_AT_ONCE = 8,
    DEFAULT_FAULT_COUNT = 20,
    ALL_FAULTS =
        FADEN_SIM_CRASHES | FADEN_SIM_CUTS | FADEN_SIM_DELAYS | FADEN_SIM_LOSSES | FADEN_SIM_RESETS
};

struct fault {
    struct faden__sim_link_fault on_links;
    const struct kind *kind; /* NULL while the place is free */
    struct faden__sim_host *host;
    faden_time ends;
    faden_time delay;
    unsigned char *sides; /* in a split, by host: 1 or 2, or 0 for those that take no part */
    size_t side_count;
};

struct chaos {
    struct faden__sim *sim;
    unsigned allowed;
    faden_time interval;
    struct faden__sim_host **victims;
    size_t victim_count;
    struct fault faults[MOST_AT_ONCE];
};

struct kind {
    enum faden_sim_fault family;
    const char *begins, *ends; /* for the trace, of the faults of links */
    void (*apply)(const struct faden__sim_link_fault *fault, const struct faden__sim_host *from,
                  const struct faden__sim_host *to, faden_sim_link_options *path);
};

static const struct fault *fault_of(const struct faden__sim_link_fault *on_links)
{
    return FADEN__CONTAINER(on_links, struct fault, on_links);
}

static int side_of(const struct fault *fault, const struct faden__sim_host *host)
{
    return host->index < fault->side_count ? fault->sides[host->index] : 0;
}

static void split(const struct faden__sim_link_fault *fault, const struct faden__sim_host *from,
                  const struct faden__sim_host *to, faden_sim_link_options *path)
{
    path->cut |= side_of(fault_of(fault), from) + side_of(fault_of(fault), to) == 1 + 2;
}

static void isolate(const struct faden__sim_link_fault *fault, const struct faden__sim_host *from,
                    const struct faden__sim_host *to, faden_sim_link_options *path)
{
    path->cut |= from == fault_of(fault)->host || to == fault_of(fault)->host;
}

static void mute(const struct faden__sim_link_fault *fault, const struct faden__sim_host *from,
                 const struct faden__sim_host *to, faden_sim_link_options *path)
{
    (void)to;
    path->cut |= from == fault_of(fault)->host;
}

static void deafen(const struct faden__sim_link_fault *fault, const struct faden__sim_host *from,
                   const struct faden__sim_host *to, faden_sim_link_options *path)
{
    mute(fault, to, from, path);
}

static void slow_down(const struct faden__sim_link_fault *fault, const struct faden__sim_host *from,
                      const struct faden__sim_host *to, faden_sim_link_options *path)
{
    if (from == fault_of(fault)->host || to == fault_of(fault)->host)
        path->jitter = faden__time_add(path->jitter, fault_of(fault)->delay);
}

static void garble(const struct faden__sim_link_fault *fault, const struct faden__sim_host *from,
                   const struct faden__sim_host *to, faden_sim_link_options *path)
{
    const double share = 0.25;
    if (from == fault_of(fault)->host || to == fault_of(fault)->host) {
        path->loss += share;
        path->duplication += share;
        path->reordering += share;
    }
}

/* Crashes and splits are listed twice, since they find the most. */
static const struct kind kinds[] = {
    {.family = FADEN_SIM_CRASHES},
    {.family = FADEN_SIM_CRASHES},
    {FADEN_SIM_CUTS, "is on one side of a split", "is no longer split off", split},
    {FADEN_SIM_CUTS, "is on one side of a split", "is no longer split off", split},
    {FADEN_SIM_CUTS, "is cut off", "is no longer cut off", isolate},
    {FADEN_SIM_CUTS, "cannot send", "can send again", mute},
    {FADEN_SIM_CUTS, "cannot receive", "can receive again", deafen},
    {FADEN_SIM_DELAYS, "has slow links", "no longer has slow links", slow_down},
    {FADEN_SIM_LOSSES, "has lossy links", "no longer has lossy links", garble},
    {.family = FADEN_SIM_RESETS},
};

/* Up to half of the victims join the fault's own host. Hosts that are no victims reach both sides.
 */
static bool choose_sides(const struct chaos *chaos, struct fault *fault)
{
    fault->sides = calloc(chaos->sim->host_count, 1);
    if (!fault->sides)
        return false;
    fault->side_count = chaos->sim->host_count;
    for (size_t i = 0; i < chaos->victim_count; i++)
        fault->sides[chaos->victims[i]->index] = 2;
    fault->sides[fault->host->index] = 1;
    for (uint64_t more = faden__sim_below(chaos->sim, chaos->victim_count / 2 + 1); more > 1;
         more--) {
        const struct faden__sim_host *host =
            chaos->victims[faden__sim_below(chaos->sim, chaos->victim_count)];
        if (fault->sides[host->index] != 1)
            FADEN__SIM_TRACE(host, "is on the side of %s", fault->host->name);
        fault->sides[host->index] = 1;
    }
    return true;
}

static struct fault choose_fault(const struct chaos *chaos)
{
    struct faden__sim *sim = chaos->sim;
    struct fault fault = {0};
    do
        fault.kind = &kinds[faden__sim_below(sim, sizeof kinds / sizeof *kinds)];
    while (!(fault.kind->family & chaos->allowed));
    fault.on_links.apply = fault.kind->apply;
    fault.host = chaos->victims[faden__sim_below(sim, chaos->victim_count)];
    fault.delay = faden__sim_up_to(sim, chaos->interval / 2);
    fault.ends = faden__sim_now(sim);
    /* One in four is very short, to catch what a host does just after it is back. */
    faden_time longest = faden__sim_below(sim, 4) ? 4 * chaos->interval : chaos->interval / 16;
    fault.ends = faden__time_add(fault.ends, faden__sim_up_to(sim, longest));
    return fault;
}

static int begin_fault(struct chaos *chaos, struct fault *fault)
{
    *fault = choose_fault(chaos);
    const struct kind *kind = fault->kind;
    if (kind->apply == split && !choose_sides(chaos, fault)) {
        fault->kind = NULL;
        return -ENOMEM;
    }
    if (kind->apply) {
        FADEN__SIM_TRACE(fault->host, "%s", kind->begins);
        faden__list_append(&chaos->sim->link_faults, &fault->on_links.link);
        faden__sim_connections_retry(chaos->sim);
    } else if (kind->family == FADEN_SIM_RESETS) {
        faden__sim_connections_reset(fault->host);
        fault->kind = NULL;
    } else if (!fault->host->main || faden_sim_crash(fault->host->name) < 0) {
        fault->kind = NULL; /* it was not running, so it is not ours to start */
    }
    return 0;
}

static int end_fault(struct chaos *chaos, struct fault *fault)
{
    struct faden__sim_host *host = fault->host;
    int error = 0;
    if (fault->kind->apply) {
        FADEN__SIM_TRACE(host, "%s", fault->kind->ends);
        faden__list_remove(&chaos->sim->link_faults, &fault->on_links.link);
        faden__sim_connections_retry(chaos->sim);
    } else if (host->is_down && !chaos->sim->worker->stopping) {
        error = faden_sim_start(host->name, host->boot, host->arg);
    }
    free(fault->sides);
    fault->kind = NULL;
    return error;
}

/* End the faults that last until when at most. Returns the first error. */
static int end_faults(struct chaos *chaos, faden_time when)
{
    int first_error = 0;
    for (struct fault *fault = chaos->faults; fault < chaos->faults + MOST_AT_ONCE; fault++) {
        int error = fault->kind && fault->ends <= when ? end_fault(chaos, fault) : 0;
        first_error = first_error ? first_error : error;
    }
    return first_error;
}

static int add_fault(struct chaos *chaos)
{
    for (struct fault *fault = chaos->faults; fault < chaos->faults + MOST_AT_ONCE; fault++)
        if (!fault->kind)
            return begin_fault(chaos, fault);
    return 0;
}

static faden_time draw_next_start(const struct chaos *chaos)
{
    return faden__time_add(faden__sim_now(chaos->sim),
                           1 + faden__sim_up_to(chaos->sim, 2 * chaos->interval));
}

static int rage(struct chaos *chaos, faden_time end)
{
    for (faden_time next_start = draw_next_start(chaos);;) {
        faden_time next = faden__earlier(next_start, end);
        for (size_t i = 0; i < MOST_AT_ONCE; i++)
            if (chaos->faults[i].kind)
                next = faden__earlier(next, chaos->faults[i].ends);
        int error = faden_sleep(next == FADEN_FOREVER ? next : next - faden__sim_now(chaos->sim));
        if (error || next == end || (error = end_faults(chaos, next)))
            return error;
        if (next == next_start) {
            if ((error = add_fault(chaos)))
                return error;
            next_start = draw_next_start(chaos);
        }
    }
}

static bool must_survive(const struct faden__sim_host *host)
{
    return host->index == 0 || host == faden__sim_this_host();
}

static int find_victims(struct chaos *chaos, const char *const *names)
{
    const struct faden__sim *sim = chaos->sim;
    size_t count = names ? 0 : sim->host_count;
    while (names && names[count])
        count++;
    chaos->victims = calloc(count + 1, sizeof(struct faden__sim_host *));
    if (!chaos->victims)
        return -ENOMEM;

    for (size_t i = 0; i < count; i++) {
        struct faden__sim_host *host = names ? faden__sim_host_named(sim, names[i]) : sim->hosts[i];
        if (!host)
            return -ENOENT;
        if (names && must_survive(host) && (chaos->allowed & FADEN_SIM_CRASHES))
            return -EINVAL;
        if (names || (host->main && !must_survive(host)))
            chaos->victims[chaos->victim_count++] = host;
    }
    return chaos->victim_count ? 0 : -ENOENT;
}

int faden_sim_chaos(faden_time duration, const faden_sim_chaos_options *options)
{
    const faden_sim_chaos_options given = options ? *options : (faden_sim_chaos_options){0};
    struct chaos chaos = {
        .sim = faden__sim_here(),
        .allowed = given.faults ? given.faults : ALL_FAULTS,
        .interval = given.interval ? given.interval : duration / DEFAULT_FAULT_COUNT,
    };
    if (!chaos.sim)
        return -EPERM;
    if (duration <= 0 || given.interval < 0 || chaos.interval > FADEN_FOREVER / 4 ||
        (given.faults & ~(unsigned)ALL_FAULTS) || FADEN__HAS_UNKNOWN_FIELDS(&given))
        return -EINVAL;

    int error = find_victims(&chaos, given.hosts);
    if (!error)
        error = rage(&chaos, faden__time_add(faden__sim_now(chaos.sim), duration));
    int mending_error = end_faults(&chaos, FADEN_FOREVER);
    free(chaos.victims);
    return error ? error : mending_error;
}
