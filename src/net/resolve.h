/* From a parsed address to the places that it stands for. */
#ifndef FADEN_NET_RESOLVE_H
#define FADEN_NET_RESOLVE_H

#include "net/address.h"
#include "offload/pool.h"

enum {
    FADEN__MOST_ENDPOINTS = 16
};

/* In the order to try them. */
struct faden__endpoints {
    size_t count;
    struct faden__endpoint at[FADEN__MOST_ENDPOINTS];
};

enum faden__purpose {
    FADEN__TO_LISTEN,
    FADEN__TO_DIAL
};

/* Find at least one endpoint. Only the name of a host or a service needs a helper thread, and
 * outside a fiber the caller blocks instead. Returns 0 or an error. */
int faden__resolve(struct faden__endpoints *found, const struct faden__address *address,
                   enum faden__purpose purpose);

/* faden__pool_run, on the threads that ask name servers. libfaden-posix uses them too. */
int faden__run_on_resolver(struct faden__job *job);

#endif
