#include "sim/host.h"

#include "net/address.h"
#include "sched/cancel.h"
#include "sim/connection.h"
#include "sim/socket.h"
#include "sim/trace.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum {
    MOST_HOSTS = (1 << 24) - 2 /* the addresses of 10.0.0.0/8 */
};

struct waiter {
    struct faden__link link;
    struct faden_fiber *fiber;
    struct faden__sim_host *host;
    int result;
};

static size_t length_without_dot(const char *name)
{
    size_t length = strlen(name);
    return length - (length && name[length - 1] == '.');
}

static uint32_t hash_name(const char *name, size_t length)
{
    uint32_t hash = FADEN__SIM_EMPTY_HASH;
    for (size_t i = 0; i < length; i++)
        hash = faden__sim_hash(hash, (unsigned char)name[i] | ('a' - 'A'));
    return hash;
}

struct faden__sim_host *faden__sim_host_named(const struct faden__sim *sim, const char *name)
{
    if (!name)
        return NULL;
    size_t length = length_without_dot(name);
    struct faden__sim_entry *entry =
        faden__sim_table_find(&sim->hosts_by_name, hash_name(name, length));
    for (; entry; entry = faden__sim_table_next(entry)) {
        struct faden__sim_host *host = FADEN__CONTAINER(entry, struct faden__sim_host, by_name);
        if (strncasecmp(host->name, name, length) == 0 && !host->name[length])
            return host;
    }
    return NULL;
}

static bool make_room_for_host(struct faden__sim *sim)
{
    if (sim->host_count < sim->host_room)
        return sim->host_count < MOST_HOSTS;
    size_t room = 2 * sim->host_room + 8;
    struct faden__sim_host **hosts = realloc(sim->hosts, room * sizeof(struct faden__sim_host *));
    if (!hosts)
        return false;
    sim->hosts = hosts;
    sim->host_room = room;
    return true;
}

static struct faden__sim_host *add_host(struct faden__sim *sim, const char *name)
{
    size_t length = length_without_dot(name);
    struct faden__sim_host *host =
        make_room_for_host(sim) ? calloc(1, sizeof *host + length + 1) : NULL;
    if (!host ||
        !faden__sim_table_add(&sim->hosts_by_name, &host->by_name, hash_name(name, length))) {
        free(host);
        return NULL;
    }
    memcpy(host->name, name, length);
    host->base.name = host->name;
    host->sim = sim;
    host->index = (uint32_t)sim->host_count;
    sim->hosts[sim->host_count++] = host;
    return host;
}

static void remove_last_host(struct faden__sim *sim)
{
    struct faden__sim_host *host = sim->hosts[--sim->host_count];
    faden__sim_table_remove(&sim->hosts_by_name, &host->by_name);
    free(host);
}

int faden__sim_hosts_init(struct faden__sim *sim)
{
    sim->booting = add_host(sim, "main");
    return sim->booting ? 0 : -ENOMEM;
}

/* Every fiber has ended by now, so every socket is closed and every connection is gone. */
void faden__sim_hosts_destroy(struct faden__sim *sim)
{
    while (sim->host_count)
        remove_last_host(sim);
    free(sim->hosts);
    faden__sim_table_destroy(&sim->hosts_by_name);
}

void faden__sim_fiber_begins(struct faden__simulator *simulator, struct faden_fiber *fiber)
{
    struct faden__sim *sim = faden__sim_from(simulator);
    struct faden__sim_host *host = sim->booting ? sim->booting : faden__sim_this_host();

    fiber->host = &host->base;
    faden__list_append(&host->fibers, &fiber->in_host);
    if (sim->booting)
        host->main = fiber;
    else if (host->is_down || !host->main)
        faden__cancel_here(fiber, host->is_down);
    sim->booting = NULL;
}

static struct faden_fiber *fiber_at(struct faden__link *link)
{
    return FADEN__CONTAINER(link, struct faden_fiber, in_host);
}

static void wake_waiters(struct faden__sim_host *host)
{
    FADEN__EACH(link, &host->waiters) {
        struct waiter *waiter = FADEN__CONTAINER(link, struct waiter, link);
        waiter->result = host->result;
        faden__wake(waiter->fiber, 0);
    }
    host->waiters = (struct faden__list){0};
}

void faden__sim_fiber_ends(struct faden_fiber *fiber, int result)
{
    struct faden__sim_host *host = faden__sim_host_of(fiber);

    faden__list_remove(&host->fibers, &fiber->in_host);
    if (fiber == host->main) {
        host->main = NULL;
        host->result = result;
        if (!host->is_down)
            FADEN__SIM_TRACE(host, "ends with %d", result);
        FADEN__EACH(link, &host->fibers)
            faden_cancel(fiber_at(link));
    }
    if (!host->fibers.first) {
        faden__sim_sockets_close(host);
        wake_waiters(host);
    }
}

static bool is_host_name(const char *name)
{
    struct faden__address parsed;
    char text[sizeof parsed.name + sizeof ":1"];

    return name && snprintf(text, sizeof text, "%s:1", name) < (int)sizeof text &&
           faden__address_parse(&parsed, text) == 0 && parsed.form == FADEN__NAMED &&
           strcmp(parsed.name, name) == 0 && strcasecmp(name, "localhost") != 0;
}

int faden_sim_start(const char *name, faden_fn *boot, void *arg)
{
    static const faden_spawn_options options = {.name = "boot", .without_keys = true};

    struct faden__sim *sim = faden__sim_here();
    if (!sim)
        return -EPERM;
    if (!boot || !is_host_name(name))
        return -EINVAL;
    struct faden__sim_host *known = faden__sim_host_named(sim, name);
    if (known && known->fibers.first)
        return -EEXIST;

    struct faden__sim_host *host = sim->booting = known ? known : add_host(sim, name);
    int error = host ? faden_spawn_with(NULL, &options, boot, arg) : -ENOMEM;
    if (error) {
        sim->booting = NULL;
        if (host && !known)
            remove_last_host(sim);
        return error;
    }
    host->boot = boot;
    host->arg = arg;
    FADEN__SIM_TRACE(host, "starts");
    if (host->is_down) {
        host->is_down = false;
        faden__sim_connections_retry(sim);
    }
    return 0;
}

static bool stop_waiting(struct faden_fiber *fiber)
{
    struct waiter *waiter = fiber->wait_object;
    faden__list_remove(&waiter->host->waiters, &waiter->link);
    return true;
}

static int await_end(struct faden__sim_host *host, const struct faden__wait_kind *kind)
{
    if (!host->fibers.first)
        return host->result;
    struct waiter waiter = {.fiber = faden__self(), .host = host};
    faden__list_append(&host->waiters, &waiter.link);
    int error = faden__park(waiter.fiber, kind, &waiter);
    return error ? error : waiter.result;
}

int faden_sim_crash(const char *name)
{
    static const struct faden__wait_kind crashing = {"a crashed host's fibers to end", NULL};

    struct faden__sim *sim = faden__sim_here();
    if (!sim)
        return -EPERM;
    struct faden__sim_host *host = faden__sim_host_named(sim, name);
    if (!host)
        return -ENOENT;
    if (host->index == 0)
        return -EINVAL;
    if (host->is_down)
        return -EALREADY;
    if (faden__sim_this_host()->is_down)
        return -ECANCELED; /* or two hosts could each wait for the other's fibers to end */

    FADEN__SIM_TRACE(host, "crashes");
    host->is_down = true;
    faden__sim_connections_cut(host);
    FADEN__EACH(link, &host->fibers)
        faden__cancel_here(fiber_at(link), true);
    if (host == faden__sim_this_host())
        return -ECANCELED;
    await_end(host, &crashing);
    return 0;
}

int faden_sim_wait(const char *name)
{
    static const struct faden__wait_kind running = {"a host to end", stop_waiting};

    struct faden__sim *sim = faden__sim_here();
    if (!sim)
        return -EPERM;
    struct faden__sim_host *host = faden__sim_host_named(sim, name);
    if (!host)
        return -ENOENT;
    if (host == faden__sim_this_host())
        return -EDEADLK;
    int status = faden__checkpoint(faden__self());
    return status ? status : await_end(host, &running);
}
