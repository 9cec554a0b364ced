/* Connecting to the first of a name's addresses that answers, after RFC 8305. */
#include "base/reserved.h"
#include "net/resolve.h"
#include "net/socket.h"
#include "sched/wait.h"

#include <faden/net.h>
#include <faden/sync.h>

#include <string.h>

#define ATTEMPT_DELAY (250 * FADEN_MS)

/* How each attempt makes its socket. */
struct plan {
    int type;
    faden_time keep_alive;
    const struct faden__endpoints *sources; /* or NULL */
};

/* Its fibers all run on the dialler's worker. */
struct race {
    const struct faden__endpoint *next; /* fibers start in any order under a seed, so they draw */
    const struct plan *plan;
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

static int bind_to_source(int fd, int family, const struct plan *plan)
{
    for (size_t i = 0; i < plan->sources->count; i++) {
        const struct faden__endpoint *source = &plan->sources->at[i];
        if (source->any.sa_family != family)
            continue;
        /* A port that connect picks can serve many peers. A given one may be in TIME_WAIT. */
        if (plan->type == SOCK_STREAM && port_of(source) == 0)
            (void)faden__socket_set(fd, IPPROTO_IP, IP_BIND_ADDRESS_NO_PORT, 1);
        else if (plan->type == SOCK_STREAM)
            (void)faden__socket_set(fd, SOL_SOCKET, SO_REUSEADDR, 1);
        return faden__sockets()->bind(fd, &source->any, source->length);
    }
    return -EAFNOSUPPORT;
}

static int connect_to(const struct faden__endpoint *endpoint, const struct plan *plan)
{
    int family = endpoint->any.sa_family;
    int fd = faden__socket_open(family, plan->type, plan->keep_alive);
    if (fd < 0)
        return fd;
    int result = plan->sources ? bind_to_source(fd, family, plan) : 0;
    if (result == 0)
        result = faden_connect(fd, &endpoint->any, endpoint->length);
    bool is_tcp = plan->type == SOCK_STREAM && family != AF_UNIX;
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
    if (race->error == 0 || (faden__is_out_of_reach(race->error) && error != -EAFNOSUPPORT))
        race->error = error;
}

static int attempt(void *arg)
{
    struct race *race = arg;
    int result = connect_to(race->next++, race->plan);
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

static int run_race(struct faden_fiber *self, const struct faden__endpoints *endpoints,
                    const struct plan *plan)
{
    static const faden_spawn_options options = {.name = "dial"};
    struct race race = {.next = endpoints->at, .plan = plan, .winner = -1};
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

static int dial(struct faden_fiber *self, const struct faden__address *address,
                const struct plan *plan)
{
    struct faden__endpoints endpoints;
    int result = faden__resolve(&endpoints, address, FADEN__TO_DIAL);
    if (result < 0)
        return result;
    return endpoints.count == 1 ? connect_to(&endpoints.at[0], plan)
                                : run_race(self, &endpoints, plan);
}

/* Not inline, so that other dials need no stack for the sources. */
__attribute__((noinline)) static int dial_from(struct faden_fiber *self, const char *source,
                                               const struct faden__address *address,
                                               struct plan plan)
{
    struct faden__address parsed;
    struct faden__endpoints sources;
    int result = faden__address_parse(&parsed, source);
    if (result == 0 && (parsed.form == FADEN__UNIX || parsed.form == FADEN__ACTIVATED))
        result = -EAFNOSUPPORT;
    if (result == 0)
        result = faden__resolve(&sources, &parsed, FADEN__TO_LISTEN);
    plan.sources = &sources;
    return result ? result : dial(self, address, &plan);
}

int faden_dial_with(const char *address, const faden_dial_options *options)
{
    static const faden_dial_options defaults;
    options = options ? options : &defaults;
    if (options->keep_alive < 0 || FADEN__HAS_UNKNOWN_FIELDS(options))
        return -EINVAL;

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

    struct plan plan = {.type = parsed.socket_type, .keep_alive = options->keep_alive};
    if (options->source && parsed.form != FADEN__UNIX)
        return dial_from(self, options->source, &parsed, plan);
    return dial(self, &parsed, &plan);
}

int faden_dial(const char *address)
{
    return faden_dial_with(address, NULL);
}
