#include "net/serve/room.h"

#include "io/backend/sockets.h"
#include "net/serve/quiet.h"

/* A client that was heard from more recently may have its next request on the way. */
#define SHORTEST_IDLENESS (250 * FADEN_MS)

/* How long one connection gets to close, before another is asked to. */
#define EVICTION_INTERVAL (100 * FADEN_MS)

bool faden__room_take(struct faden__server *server)
{
    if (!server->options.max_connections)
        return true;
    faden__lock(&server->room_lock);
    bool has_room = server->places_taken < server->options.max_connections;
    server->places_taken += has_room;
    faden__unlock(&server->room_lock);
    return has_room;
}

/* Every waiter is woken and none is given the place, since its worker may be stuck. */
void faden__room_give(struct faden__server *server)
{
    struct faden__list waiters = {0};
    if (!server->options.max_connections)
        return;
    faden__lock(&server->room_lock);
    server->places_taken--;
    faden__queue_take_some(&server->room_waiters, SIZE_MAX, &waiters);
    faden__unlock(&server->room_lock);
    faden__wake_all(&waiters, 0);
}

void faden__room_was_used(struct faden__server *server)
{
    if (!server->options.max_connections)
        return;
    faden__lock(&server->room_lock);
    server->next_eviction = 0;
    faden__unlock(&server->room_lock);
}

void faden__room_set_idle(struct faden__client *client, bool idle)
{
    struct faden__station *station = client->station;
    if (client->is_idle == idle)
        return;
    client->is_idle = idle;
    if (idle)
        client->since = faden_now();
    faden__lock(&station->lock);
    if (idle)
        faden__list_append(&station->idle, &client->link);
    else
        faden__list_remove(&station->idle, &client->link);
    faden__unlock(&station->lock);
}

/* Only the wait is interrupted. If input has just arrived, the handler gets it and carries on. */
static int evict_here(void *arg)
{
    struct faden__station *station = arg;
    faden__lock(&station->lock);
    struct faden__client *client = faden__first_client(&station->idle);
    station->is_making_room = false;
    faden__unlock(&station->lock);

    if (client && faden_now() - client->since >= SHORTEST_IDLENESS) {
        faden__room_set_idle(client, false);
        faden__interrupt_wait(client->fiber, -ECANCELED);
    }
    return 0;
}

static void set_making_room(struct faden__station *station, bool is_making_room)
{
    faden__lock(&station->lock);
    station->is_making_room = is_making_room;
    faden__unlock(&station->lock);
}

/* A station that has not answered the last request may be stuck, and is passed over. */
static faden_time idle_since(struct faden__station *station)
{
    faden__lock(&station->lock);
    const struct faden__client *client = faden__first_client(&station->idle);
    faden_time since = client && !station->is_making_room ? client->since : FADEN_FOREVER;
    faden__unlock(&station->lock);
    return since;
}

static void evict_longest_idle(struct faden__server *server)
{
    struct faden__station *longest = NULL;
    faden_time earliest = faden_now() - SHORTEST_IDLENESS;
    for (struct faden__station *each = server->stations; each < server->stations_end; each++) {
        faden_time since = idle_since(each);
        if (since <= earliest) {
            earliest = since;
            longest = each;
        }
    }
    if (faden__quiet_evict(server, earliest) || !longest)
        return;
    set_making_room(longest, true);
    if (faden__server_spawn(server, &server->handlers, "make room",
                            FADEN_WORKER(longest->worker->index), evict_here, longest))
        set_making_room(longest, false);
}

/* Every acceptor sees the same waiting client, and only one of them may make room for it. */
static bool claim_eviction(struct faden__server *server)
{
    faden_time now = faden_now();
    faden__lock(&server->room_lock);
    bool is_due =
        now >= server->next_eviction && server->places_taken == server->options.max_connections;
    if (is_due)
        server->next_eviction = now + EVICTION_INTERVAL;
    faden__unlock(&server->room_lock);
    return is_due;
}

void faden__room_await(struct faden__server *server, int listener, faden_time until)
{
    static const struct faden__wait_kind full = {"room for a connection", faden__queue_withdraw};

    if (claim_eviction(server) && faden__sockets()->poll_now(listener, POLLIN) > 0)
        evict_longest_idle(server);

    FADEN_DEADLINE(faden__earlier(until, faden_now() + EVICTION_INTERVAL));
    if (faden_status())
        return;
    faden__lock(&server->room_lock);
    if (server->places_taken < server->options.max_connections)
        faden__unlock(&server->room_lock);
    else
        faden__queue_wait(faden__self(), &full, &server->room_waiters, &server->room_lock);
}
