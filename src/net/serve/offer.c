/* Nobody can tell whether a busy worker is about to be stuck. So a client is only offered to
 * another worker: it goes into that worker's list, and a new fiber there takes the first of the
 * list. If that takes too long, the client is offered again elsewhere, and the late fiber finds
 * nothing. */
#include "net/serve/offer.h"

#include "net/serve/client.h"

#define OFFER_PATIENCE (20 * FADEN_MS)

enum {
    /* So many fibers of a worker are taken to be housekeeping, the server's or the program's. */
    HOUSEKEEPERS = 8
};

/* A worker's connections, and the fibers that it has beyond those and its housekeeping. */
static size_t load_of(const struct faden__station *station)
{
    size_t connections = atomic_load_explicit(&station->load, memory_order_relaxed);
    size_t fibers = faden__counted(&station->worker->counters.fibers);
    return fibers > connections + HOUSEKEEPERS ? fibers - HOUSEKEEPERS : connections;
}

/* A tie goes to the caller's worker, which needs no message. */
static struct faden__station *least_loaded(struct faden__station *own)
{
    const struct faden__server *server = own->server;
    struct faden__station *best = own;
    size_t least = load_of(own);
    for (struct faden__station *each = server->stations; each < server->stations_end; each++) {
        size_t load = load_of(each);
        if (load < least && !atomic_load_explicit(&each->is_stuck, memory_order_relaxed)) {
            least = load;
            best = each;
        }
    }
    return best;
}

/* The first client that was offered to station no later than then, or NULL. */
static struct faden__client *take_offer(struct faden__station *station, faden_time then)
{
    faden__lock(&station->lock);
    struct faden__client *client = faden__first_client(&station->offers);
    if (client && client->since <= then)
        faden__list_remove(&station->offers, &client->link);
    else
        client = NULL;
    /* Under the lock, so that the fiber of an overdue offer clears the mark after it was set. */
    if (station->worker == faden__this_worker || (client && then != FADEN_FOREVER))
        atomic_store(&station->is_stuck, station->worker != faden__this_worker);
    faden__unlock(&station->lock);
    return client;
}

static int answer_offer(void *station)
{
    struct faden__client *client = take_offer(station, FADEN_FOREVER);
    return client ? faden__client_run(client) : 0;
}

/* Returns NULL, or a client for which no fiber could be started there. */
static struct faden__client *offer_to(struct faden__station *station, struct faden__client *client)
{
    struct faden__server *server = station->server;
    client->since = faden_now();
    faden__lock(&station->lock);
    faden__list_append(&station->offers, &client->link);
    faden__unlock(&station->lock);
    int error = faden__server_spawn(server, &server->handlers, server->options.name,
                                    FADEN_WORKER(station->worker->index), answer_offer, station);
    return error ? take_offer(station, FADEN_FOREVER) : NULL;
}

static void start_here(struct faden__station *own, struct faden__client *client)
{
    faden__client_move(client, own);
    faden__client_start(client, 0);
}

void faden__offer(struct faden__client *client)
{
    struct faden__station *own = faden__own_station(client->server), *best = least_loaded(own);
    if (best != own) {
        faden__client_move(client, best);
        client = offer_to(best, client);
        if (own->check_offers_at == FADEN_FOREVER)
            own->check_offers_at = faden_now() + OFFER_PATIENCE;
    }
    if (client)
        start_here(own, client);
}

static faden_time first_offer_time(struct faden__station *station)
{
    faden__lock(&station->lock);
    const struct faden__client *client = faden__first_client(&station->offers);
    faden_time time = client ? client->since : FADEN_FOREVER;
    faden__unlock(&station->lock);
    return time;
}

void faden__reclaim_overdue_offers(struct faden__station *own)
{
    const struct faden__server *server = own->server;
    if (own->check_offers_at == FADEN_FOREVER || faden_now() < own->check_offers_at)
        return;
    own->check_offers_at = FADEN_FOREVER;

    faden_time overdue = faden_now() - OFFER_PATIENCE;
    for (struct faden__station *each = server->stations; each < server->stations_end; each++) {
        struct faden__client *client;
        while (each != own && (client = take_offer(each, overdue)))
            faden__offer(client);
        faden_time due = faden__time_add(first_offer_time(each), OFFER_PATIENCE);
        if (each != own)
            own->check_offers_at = faden__earlier(own->check_offers_at, due);
    }
}

void faden__reclaim_all_offers(struct faden__station *own)
{
    const struct faden__server *server = own->server;
    for (struct faden__station *each = server->stations; each < server->stations_end; each++) {
        struct faden__client *client;
        while (each != own && (client = take_offer(each, FADEN_FOREVER)))
            start_here(own, client);
    }
}
