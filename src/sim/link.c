#include "sim/link.h"

#include "base/clock.h"
#include "base/reserved.h"
#include "sim/chance.h"
#include "sim/connection.h"
#include "sim/trace.h"

#include <stdlib.h>

#define DEFAULT_DELAY (100 * FADEN_US)
#define DEFAULT_JITTER (400 * FADEN_US)

struct pair {
    struct faden__sim_entry entry;
    struct faden__link in_all;
    struct faden__sim_rule rule;
    faden_time busy_until; /* when the last byte so far will have left */
};

static uint64_t key_of(const struct faden__sim_host *from, const struct faden__sim_host *to)
{
    return (uint64_t)from->index << 32 | to->index;
}

static struct pair *find_pair(const struct faden__sim_host *from, const struct faden__sim_host *to)
{
    struct faden__sim_entry *entry = faden__sim_table_find(&from->sim->pairs, key_of(from, to));
    return entry ? FADEN__CONTAINER(entry, struct pair, entry) : NULL;
}

static struct pair *find_or_add_pair(const struct faden__sim_host *from,
                                     const struct faden__sim_host *to)
{
    struct pair *pair = find_pair(from, to);
    if (pair)
        return pair;
    pair = calloc(1, sizeof *pair);
    if (!pair || !faden__sim_table_add(&from->sim->pairs, &pair->entry, key_of(from, to))) {
        free(pair);
        return NULL;
    }
    faden__list_append(&from->sim->all_pairs, &pair->in_all);
    return pair;
}

void faden__sim_links_destroy(struct faden__sim *sim)
{
    FADEN__EACH(link, &sim->all_pairs)
        free(FADEN__CONTAINER(link, struct pair, in_all));
    faden__sim_table_destroy(&sim->pairs);
}

static const struct faden__sim_rule *later(const struct faden__sim_rule *a,
                                           const struct faden__sim_rule *b)
{
    return b->serial > a->serial ? b : a;
}

static const struct faden__sim_rule *rule_for(const struct faden__sim_host *from,
                                              const struct faden__sim_host *to)
{
    const struct faden__sim_rule *rule =
        later(&from->sim->for_all, later(&from->to_all, &to->from_all));
    const struct pair *pair = find_pair(from, to);
    return pair ? later(rule, &pair->rule) : rule;
}

faden_sim_link_options faden__sim_path(const struct faden__sim_host *from,
                                       const struct faden__sim_host *to)
{
    if (from == to)
        return (faden_sim_link_options){0};
    faden_sim_link_options path = rule_for(from, to)->options;
    if (!path.delay) {
        path.delay = DEFAULT_DELAY;
        path.jitter = path.jitter ? path.jitter : DEFAULT_JITTER;
    }
    FADEN__EACH(link, &from->sim->link_faults) {
        const struct faden__sim_link_fault *fault =
            FADEN__CONTAINER(link, struct faden__sim_link_fault, link);
        fault->apply(fault, from, to, &path);
    }
    return path;
}

bool faden__sim_gets_through(const struct faden__sim_host *from, const struct faden__sim_host *to)
{
    return !to->is_down && !faden__sim_path(from, to).cut;
}

faden_time faden__sim_backlog(const struct faden__sim_host *from, const struct faden__sim_host *to)
{
    const struct pair *pair = find_pair(from, to);
    faden_time now = faden__sim_now(from->sim);
    return pair && pair->busy_until > now ? pair->busy_until - now : 0;
}

/* Returns when the last of size bytes leaves. With no memory for the pair, they do not queue. */
static faden_time queue_up(const struct faden__sim_host *from, const struct faden__sim_host *to,
                           uint64_t bandwidth, size_t size)
{
    faden_time start = faden__sim_now(from->sim) + faden__sim_backlog(from, to);
    faden_time end = faden__time_add(start, (faden_time)(size * (uint64_t)FADEN_SEC / bandwidth));
    struct pair *pair = find_or_add_pair(from, to);
    if (pair)
        pair->busy_until = end;
    return end;
}

faden_time faden__sim_transmit(const struct faden__sim_host *from, const struct faden__sim_host *to,
                               const faden_sim_link_options *path, size_t size)
{
    faden_time leaves = path->bandwidth && size ? queue_up(from, to, path->bandwidth, size)
                                                : faden__sim_now(from->sim);
    return faden__time_add(faden__time_add(leaves, path->delay),
                           faden__sim_up_to(from->sim, path->jitter));
}

static bool is_share(double share)
{
    return share >= 0 && share <= 1;
}

static bool is_valid(const faden_sim_link_options *options)
{
    return options->delay >= 0 && options->jitter >= 0 && is_share(options->loss) &&
           is_share(options->duplication) && is_share(options->reordering) &&
           !FADEN__HAS_UNKNOWN_FIELDS(options);
}

/* Where the rule for these hosts is kept, or NULL if there is no memory. */
static struct faden__sim_rule *place_for_rule(struct faden__sim *sim, struct faden__sim_host *from,
                                              struct faden__sim_host *to)
{
    if (!from)
        return to ? &to->from_all : &sim->for_all;
    if (!to)
        return &from->to_all;
    struct pair *pair = find_or_add_pair(from, to);
    return pair ? &pair->rule : NULL;
}

int faden_sim_link(const char *from, const char *to, const faden_sim_link_options *options)
{
    struct faden__sim *sim = faden__sim_here();
    if (!sim)
        return -EPERM;
    struct faden__sim_host *sender = faden__sim_host_named(sim, from);
    struct faden__sim_host *receiver = faden__sim_host_named(sim, to);
    if ((from && !sender) || (to && !receiver))
        return -ENOENT;
    if ((sender && sender == receiver) || (options && !is_valid(options)))
        return -EINVAL;
    struct faden__sim_rule *rule = place_for_rule(sim, sender, receiver);
    if (!rule)
        return -ENOMEM;

    rule->options = options ? *options : (faden_sim_link_options){0};
    rule->serial = ++sim->rule_count;
    FADEN__SIM_TRACE(faden__sim_this_host(), "%s the link from %s to %s",
                     rule->options.cut ? "cuts" : (options ? "changes" : "restores"),
                     sender ? sender->name : "every host",
                     receiver ? receiver->name : "every host");
    faden__sim_connections_retry(sim);
    return 0;
}
