/* The stand-in for getaddrinfo. libc's runs on one of faden's resolver threads, and a deadline
 * leaves it to finish there. */
#include "posix/libc.h"

#include "base/result.h"
#include "net/resolve.h"
#include "offload/pool.h"
#include "posix/block.h"
#include "posix/interrupt.h"

#include <arpa/inet.h>
#include <netdb.h>
#include <stdlib.h>
#include <string.h>

STANDS_IN_FOR(getaddrinfo);

/* It owns all that it uses, since its fiber may leave before the answer comes. */
struct lookup {
    struct faden__job job;
    char *host, *service;
    bool has_hints;
    struct addrinfo hints;
    struct addrinfo *answer;
    int result, error;
};

static void run_lookup(struct faden__job *job)
{
    struct lookup *lookup = FADEN__CONTAINER(job, struct lookup, job);
    lookup->result = LIBC(getaddrinfo)(lookup->host, lookup->service,
                                       lookup->has_hints ? &lookup->hints : NULL, &lookup->answer);
    lookup->error = errno;
}

static void discard_lookup(struct faden__job *job)
{
    struct lookup *lookup = FADEN__CONTAINER(job, struct lookup, job);
    if (lookup->answer && lookup->result == 0)
        freeaddrinfo(lookup->answer);
    free(lookup->host);
    free(lookup->service);
    free(lookup);
}

static struct lookup *new_lookup(const char *host, const char *service,
                                 const struct addrinfo *hints)
{
    struct lookup *lookup = malloc(sizeof *lookup);
    if (!lookup)
        return NULL;
    *lookup = (struct lookup){
        .job = {.run = run_lookup, .discard = discard_lookup},
        .host = strdup(host),
        .service = service ? strdup(service) : NULL,
        .has_hints = hints,
        .hints = hints ? *hints : (struct addrinfo){0},
    };
    if (lookup->host && (lookup->service || !service))
        return lookup;
    discard_lookup(&lookup->job);
    return NULL;
}

static bool needs_name_server(const char *host, const struct addrinfo *hints)
{
    struct in6_addr number;
    return host && !(hints && (hints->ai_flags & AI_NUMERICHOST)) &&
           inet_pton(AF_INET, host, &number) != 1 && inet_pton(AF_INET6, host, &number) != 1;
}

int getaddrinfo(const char *host, const char *service, const struct addrinfo *hints,
                struct addrinfo **answer)
{
    if (!faden__intercepts() || !needs_name_server(host, hints))
        return LIBC(getaddrinfo)(host, service, hints, answer);
    if (faden__in_simulation()) {
        errno = ENETUNREACH;
        return EAI_SYSTEM;
    }

    struct lookup *lookup = new_lookup(host, service, hints);
    if (!lookup)
        return EAI_MEMORY;
    int failure = faden__run_on_resolver(&lookup->job);
    if (failure == -EAGAIN) /* no thread could start */
        return LIBC(getaddrinfo)(host, service, hints, answer);
    if (failure) {
        errno = -faden__give_up();
        return EAI_SYSTEM;
    }

    int result = lookup->result, error = lookup->error;
    if (result == 0)
        *answer = lookup->answer;
    lookup->answer = NULL;
    discard_lookup(&lookup->job);
    if (result == EAI_SYSTEM)
        errno = error;
    return result;
}
