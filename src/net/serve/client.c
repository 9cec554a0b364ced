#include "net/serve/client.h"

#include "io/backend/sockets.h"
#include "net/serve/quiet.h"
#include "net/serve/room.h"
#include "sched/idle.h"

#include <stdlib.h>

/* A worker is overloaded after this long without a rest, and sheds one connection in this time. */
#define OVERLOAD_TIME (2 * FADEN_MS)

void faden__client_move(struct faden__client *client, struct faden__station *station)
{
    if (client->station == station)
        return;
    if (client->station)
        atomic_fetch_sub_explicit(&client->station->load, 1, memory_order_relaxed);
    if (station)
        atomic_fetch_add_explicit(&station->load, 1, memory_order_relaxed);
    client->station = station;
}

/* What a hand-back comes to when there is no set to watch the connection. */
static void wait_in_this_fiber(struct faden__client *client)
{
    FADEN_DEADLINE(client->until);
    int events = faden_poll(client->fd, POLLIN);
    client->reason = events == -ETIMEDOUT || events == -ECANCELED ? events : 0;
}

static void finish(void *value)
{
    struct faden__client *client = value;
    struct faden__server *server = client->server;

    if (client->resume && !faden__is_simulated() && faden__quiet_add(client))
        return;
    if (client->resume)
        wait_in_this_fiber(client);
    faden__room_set_idle(client, false);
    faden__client_move(client, NULL);
    if (client->resume) {
        faden__client_start(client, FADEN_STEALABLE);
        return;
    }
    faden_close(client->fd);
    free(client);
    faden__room_give(server);
}

/* A key's destructor runs even if the handler leaves by faden_exit, and after those of its keys. */
static const faden_key client_key = {.destroy = finish};

/* Returns whether the key holds the client. */
static bool call_handler(struct faden__client *client)
{
    struct faden__server *server = client->server;
    int (*resume)(int fd, int reason, void *state) = client->resume;

    client->resume = NULL;
    client->fiber = faden__self();
    faden__client_move(client, faden__own_station(server));
    bool has_key = faden_key_set(&client_key, client) == 0;
    if (!resume) {
        (void)server->handler(client->fd, server->arg);
        return has_key;
    }
    if (client->reason == -ECANCELED)
        faden_cancel(client->fiber);
    else if (client->reason && faden__sockets()->poll_now(client->fd, POLLIN) > 0)
        client->reason = 0;
    (void)resume(client->fd, client->reason, client->state);
    return has_key;
}

int faden__client_run(void *client)
{
    if (!call_handler(client))
        finish(client);
    return 0;
}

void faden__client_start(struct faden__client *client, int worker)
{
    struct faden__server *server = client->server;
    faden_time pause = 0;
    int error;
    while ((error = faden__server_spawn(server, &server->handlers, server->options.name, worker,
                                        faden__client_run, client))) {
        if (faden__server_pause(server, error, &pause) == -ECANCELED) {
            if (call_handler(client))
                faden_key_set(&client_key, NULL);
            finish(client);
            return;
        }
    }
}

int faden_serve_hand_back(int (*resume)(int fd, int reason, void *state), void *state)
{
    struct faden__client *client = faden_key_get(&client_key);
    if (!client)
        return -EPERM;
    if (!resume || client->resume)
        return -EINVAL;
    /* A shield cannot help here: a server that is stopping keeps no connection. */
    int status = atomic_load(&client->fiber->cancel_asked) ? -ECANCELED : faden_status();
    if (status)
        return status;
    client->until = client->fiber->limits.timeout;
    client->resume = resume;
    client->state = state;
    return 0;
}

bool faden_serve_should_hand_back(void)
{
    const struct faden__worker *worker = faden__this_worker;
    if (!worker || !worker->ready || worker->now - worker->rested_at < OVERLOAD_TIME ||
        !faden__some_worker_sleeps(worker->runtime))
        return false;
    const struct faden__client *client = faden_key_get(&client_key);
    if (!client || worker->now < client->station->next_move)
        return false;
    client->station->next_move = worker->now + OVERLOAD_TIME;
    return true;
}

void faden_serve_set_idle(bool idle)
{
    struct faden__client *client = faden_key_get(&client_key);
    if (client && client->server->options.max_connections)
        faden__room_set_idle(client, idle);
}
