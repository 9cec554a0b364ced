#include "posix/libraries/relay.h"

#include "sched/support.h"

struct direction {
    int from, to;
    struct relay *holder; /* NULL for requests */
};

static int copy(void *arg)
{
    const struct direction *direction = arg;
    struct relay *relay = direction->holder;
    char bytes[4096];
    for (ssize_t size; (size = faden_read(direction->from, bytes, sizeof bytes)) > 0;) {
        if (relay && relay->is_holding) {
            relay->waiting++;
            faden_sem_post(&relay->held, 1);
            faden_sem_wait(&relay->released);
        }
        faden_write(direction->to, bytes, (size_t)size);
    }
    faden_shutdown(direction->to, SHUT_WR);
    return 0;
}

static int relay_one(int client, void *arg)
{
    struct relay *relay = arg;
    char address[32];
    snprintf(address, sizeof address, "127.0.0.1:%d", relay->server_port);
    const int server = faden_dial(address);
    if (server < 0)
        return server;

    faden_fiber *requests = spawn(copy, &(struct direction){client, server, NULL});
    copy(&(struct direction){server, client, relay});
    faden_join(requests);
    return faden_close(server);
}

int listen_anywhere(int *port)
{
    char address[FADEN_ADDRESS_SIZE];
    const int listener = faden_listen("127.0.0.1:0");
    REQUIRE(listener >= 0 && faden_local_address(listener, address, sizeof address) >= 0);
    *port = (int)strtol(strchr(address, ':') + 1, NULL, 10);
    return listener;
}

static int serve(void *arg)
{
    struct relay *relay = arg;
    return faden_serve(listen_anywhere(&relay->port), NULL, relay_one, relay);
}

void relay_start(struct relay *relay, int server_port)
{
    *relay = (struct relay){.server_port = server_port};
    relay->fiber = spawn(serve, relay);
    let_others_park();
}

void relay_stop(struct relay *relay)
{
    cancel_and_join(relay->fiber);
}

void relay_release(struct relay *relay)
{
    relay->is_holding = false;
    faden_sem_post(&relay->released, relay->waiting);
    relay->waiting = 0;
}
