/* Connecting to the first of a name's addresses that answers, after RFC 8305. */
#include "net/resolve.h"
#include "net/socket.h"
#include "sched/wait.h"

#include <faden/net.h>
#include <faden/sync.h>

#include <string.h>

#define ATTEMPT_DELAY (250 * FADEN_MS)

/* Its fibers all run on the dialler's worker. */
struct race {
    const struct faden__endpoint *next; /* fibers start in any order under a seed, so they draw */
    int type;
    int winner; /* the connected socket, or -1 */
    int error;  /* the most telling one so far */
    faden_sem ended;
};

static in_port_t port_of(const struct faden__endpoint *endpoint)
{
    return endpoint->any.sa_family == AF_INET ? endpoint->v4.sin_port : endpoint->v6.sin6_port;
}

/* If nobody listens on a local port, the kernel may pick that port for the client too, and TCP then
 * connects the socket to itself. */
static bool has_met_itself(int fd, const struct faden__endpoint *endpoint)
{
    struct faden__endpoint own = {.length = sizeof own.v6}, peer = own;
    return faden__sockets()->name(fd, false, &own.any, &own.length) == 0 &&
           port_of(&own) == port_of(endpoint) &&
           faden__sockets()->name(fd, true, &peer.any, &peer.length) == 0 &&
           memcmp(&own.v6, &peer.v6, own.length) == 0;
}

static int connect_to(const struct faden__endpoint *endpoint, int type)
{
    int fd = faden__socket_open(endpoint->any.sa_family, type);
    if (fd < 0)
        return fd;
    int result = faden_connect(fd, &endpoint->any, endpoint->length);
    bool is_tcp = type == SOCK_STREAM && endpoint->any.sa_family != AF_UNIX;
    if (result == 0 && is_tcp && has_met_itself(fd, endpoint)) {
        /* After an orderly close, TIME_WAIT would keep the server from its port. */
        const struct linger reset = {.l_onoff = 1};
        (void)faden_setsockopt(fd, SOL_SOCKET, SO_LINGER, &reset, sizeof reset);
        result = -ECONNREFUSED;
    }
    if (result == 0)
        return fd;
    faden_close(fd);
    return result;
}

static void note_failure(struct race *race, int error)
{
    if (race->error == 0 || faden__is_out_of_reach(race->error))
        race->error = error;
}

static int attempt(void *arg)
{
    struct race *race = arg;
    int result = connect_to(race->next++, race->type);
    if (result < 0)
        note_failure(race, result);
    else if (race->winner < 0)
        race->winner = result;
    else
        faden_close(result);
    faden_sem_post(&race->ended, 1);
    return result;
}

static void give_head_start(struct race *race)
{
    FADEN_TIMEOUT(ATTEMPT_DELAY);
    (void)faden_sem_wait(&race->ended);
}

static int run_race(struct faden_fiber *self, const struct faden__endpoints *endpoints, int type)
{
    static const faden_spawn_options options = {.name = "dial"};
    struct race race = {.next = endpoints->at, .type = type, .winner = -1};
    faden_group attempts = {.policy = FADEN_FIRST_SUCCESS};
    int status = 0; /* kept once seen, since another fiber may reset the scope */
    for (size_t i = 0; i < endpoints->count && race.winner < 0; i++) {
        if ((status = faden__status(self)) < 0)
            break;
        int result = faden_group_spawn(&attempts, &options, attempt, &race);
        if (result < 0)
            note_failure(&race, result);
        else
            give_head_start(&race);
    }
    if (status < 0)
        faden_group_cancel(&attempts);
    if (faden_group_wait(&attempts) == -ETIMEDOUT)
        race.error = -ETIMEDOUT;
    if (race.winner >= 0)
        return race.winner;
    if (status == 0)
        status = faden__status(self);
    return status < 0 ? status : race.error;
}

int faden_dial(const char *address)
{
    struct faden_fiber *self = faden__self();
    int result = self ? faden__checkpoint(self) : -EPERM;
    if (result < 0)
        return result;
    struct faden__address parsed;
    result = faden__address_parse(&parsed, address);
    if (result < 0)
        return result;
    if (parsed.form == FADEN__ACTIVATED)
        return -EOPNOTSUPP;

    struct faden__endpoints endpoints;
    result = faden__resolve(&endpoints, &parsed, FADEN__TO_DIAL);
    if (result < 0)
        return result;
    if (endpoints.count == 1)
        return connect_to(&endpoints.at[0], parsed.socket_type);
    return run_race(self, &endpoints, parsed.socket_type);
}
