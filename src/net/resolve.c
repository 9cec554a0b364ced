#include "net/resolve.h"

#include "io/backend/sockets.h"
#include "offload/pool.h"
#include "sched/wait.h"

#include <faden/error.h>

#include <net/if.h>
#include <netdb.h>
#include <stdlib.h>
#include <string.h>

/* A pool of its own, so that a silent name server holds up neither files nor faden_offload. */
int faden__run_on_resolver(struct faden__job *job)
{
    static struct faden__pool resolvers = {.limit = 64};
    return faden__pool_run(&resolvers, job);
}

/* It owns all that it uses, since its fiber may leave before the answer comes. */
struct lookup {
    struct faden__job job;
    struct faden__address address;
    enum faden__purpose purpose;
    struct faden__endpoints found;
    int result;
};

static int ask(struct addrinfo **answer, const char *host, const char *service, int socket_type)
{
    /* Without AI_ADDRCONFIG, which hides localhost from a machine that has only loopback. */
    const struct addrinfo hints = {.ai_socktype = socket_type};
    errno = 0;
    switch (getaddrinfo(host, service, &hints, answer)) {
    case 0:
        return 0;
    case EAI_NONAME:
    case EAI_NODATA:
    case EAI_ADDRFAMILY:
    case EAI_SERVICE:
        /* A resolver that could not open its files has not really looked. */
        if (errno == EMFILE || errno == ENFILE)
            return -errno;
        return host ? -FADEN_EDNS_NOT_FOUND : -FADEN_EADDR_PORT;
    case EAI_AGAIN:
        return -FADEN_EDNS_AGAIN;
    case EAI_MEMORY:
        return -ENOMEM;
    case EAI_SYSTEM:
        return errno ? -errno : -FADEN_EDNS_FAILED;
    default:
        return -FADEN_EDNS_FAILED;
    }
}

static struct faden__endpoint endpoint_of(const struct addrinfo *entry)
{
    struct faden__endpoint endpoint = {.length = entry->ai_addrlen};
    memcpy(&endpoint.v6, entry->ai_addr, entry->ai_addrlen);
    return endpoint;
}

static in_port_t *port_of(struct faden__endpoint *endpoint)
{
    return endpoint->any.sa_family == AF_INET ? &endpoint->v4.sin_port : &endpoint->v6.sin6_port;
}

/* Returns the port or an error. */
static int find_port(const struct faden__address *address)
{
    if (!address->service[0])
        return address->port;
    struct addrinfo *answer;
    int result = ask(&answer, NULL, address->service, address->socket_type);
    if (result < 0)
        return result;
    struct faden__endpoint endpoint = endpoint_of(answer);
    freeaddrinfo(answer);
    return ntohs(*port_of(&endpoint));
}

/* Take the next entry of family from *rest, if there is one and room for it. */
static bool take_next(struct faden__endpoints *found, const struct addrinfo **rest, int family)
{
    while (*rest && (*rest)->ai_family != family)
        *rest = (*rest)->ai_next;
    if (!*rest || found->count == FADEN__MOST_ENDPOINTS)
        return false;
    found->at[found->count++] = endpoint_of(*rest);
    *rest = (*rest)->ai_next;
    return true;
}

static int find_named(struct faden__endpoints *found, const struct faden__address *address,
                      enum faden__purpose purpose)
{
    struct addrinfo *answer;
    int result = ask(&answer, address->name, NULL, address->socket_type);
    if (result < 0)
        return result;

    /* Connections race, so the families take turns, led by the one that the system prefers
     * (RFC 8305, section 4). Elsewhere the first address is final, and both ends must pick alike.
     */
    bool races = purpose == FADEN__TO_DIAL && address->socket_type == SOCK_STREAM;
    int leader = races && answer->ai_family == AF_INET6 ? AF_INET6 : AF_INET;
    const struct addrinfo *leading = answer;
    const struct addrinfo *following = answer;
    for (bool more = true; more;) {
        more = take_next(found, &leading, leader);
        if (races || !more)
            more |= take_next(found, &following, leader == AF_INET ? AF_INET6 : AF_INET);
    }
    freeaddrinfo(answer);
    return found->count ? 0 : -FADEN_EDNS_NOT_FOUND;
}

static int find_simulated(struct faden__endpoints *found, const struct faden__address *address)
{
    struct faden__endpoint *host = &found->at[found->count++];
    *host = (struct faden__endpoint){.length = sizeof host->v4, .v4.sin_family = AF_INET};
    return faden__sockets()->look_up(address->name, &host->v4.sin_addr);
}

static int find_numeric(struct faden__endpoints *found, const struct faden__address *address)
{
    found->at[found->count++] = address->endpoint;
    if (!address->zone[0])
        return 0;
    char *end;
    unsigned long long index = strtoull(address->zone, &end, 10);
    if (*end)
        index = if_nametoindex(address->zone);
    found->at[0].v6.sin6_scope_id = (uint32_t)index;
    return index > 0 && index <= UINT32_MAX ? 0 : -ENODEV;
}

static void find_this_machine(struct faden__endpoints *found, enum faden__purpose purpose)
{
    bool listens = purpose == FADEN__TO_LISTEN;
    /* One IPv6 listener serves both families, so IPv4 is only its fallback. */
    struct faden__endpoint *v4 = &found->at[listens];
    struct faden__endpoint *v6 = &found->at[!listens];
    *v4 = (struct faden__endpoint){.length = sizeof v4->v4, .v4.sin_family = AF_INET};
    *v6 = (struct faden__endpoint){.length = sizeof v6->v6, .v6.sin6_family = AF_INET6};
    v4->v4.sin_addr.s_addr = htonl(listens ? INADDR_ANY : INADDR_LOOPBACK);
    v6->v6.sin6_addr = listens ? in6addr_any : in6addr_loopback;
    found->count = 2;
}

static int find_blocking(struct faden__endpoints *found, const struct faden__address *address,
                         enum faden__purpose purpose)
{
    int port = find_port(address);
    if (port < 0)
        return port;
    int result = 0;
    found->count = 0;
    if (address->form == FADEN__NAMED && faden__sockets()->look_up)
        result = find_simulated(found, address);
    else if (address->form == FADEN__NAMED)
        result = find_named(found, address, purpose);
    else if (address->form == FADEN__NUMERIC)
        result = find_numeric(found, address);
    else
        find_this_machine(found, purpose);
    for (size_t i = 0; i < found->count; i++)
        *port_of(&found->at[i]) = htons((uint16_t)port);
    return result;
}

static void run_lookup(struct faden__job *job)
{
    struct lookup *lookup = FADEN__CONTAINER(job, struct lookup, job);
    lookup->result = find_blocking(&lookup->found, &lookup->address, lookup->purpose);
}

static void discard_lookup(struct faden__job *job)
{
    free(FADEN__CONTAINER(job, struct lookup, job));
}

int faden__resolve(struct faden__endpoints *found, const struct faden__address *address,
                   enum faden__purpose purpose)
{
    if (address->form == FADEN__UNIX) {
        found->at[0] = address->endpoint;
        found->count = 1;
        return 0;
    }
    bool may_block = address->form == FADEN__NAMED || address->service[0];
    if (!may_block || !faden__self() || faden__sockets()->look_up)
        return find_blocking(found, address, purpose);

    struct lookup *lookup = malloc(sizeof *lookup);
    if (!lookup)
        return -ENOMEM;
    *lookup = (struct lookup){
        .job = {.run = run_lookup, .discard = discard_lookup},
        .address = *address,
        .purpose = purpose,
    };
    int result = faden__run_on_resolver(&lookup->job);
    if (result < 0)
        return result;
    *found = lookup->found;
    result = lookup->result;
    free(lookup);
    return result;
}
