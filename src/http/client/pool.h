/* The connections of a client, and the limit on how many one origin may have.
 *
 * A request borrows a slot, which is the right to one connection. Each worker has a shelf for its
 * idle slots, so a request that finds one there touches nothing of another worker's. */
#ifndef FADEN_HTTP_CLIENT_POOL_H
#define FADEN_HTTP_CLIENT_POOL_H

#include "base/list.h"
#include "http/client/connection.h"

struct faden__slot {
    struct faden__connection connection;
    struct faden__origin *origin;
    /* While it is on a shelf. */
    struct faden__link in_bucket;
    struct faden__link by_age;
    faden_time idle_since;
};

/* Returns NULL if there is no memory. */
struct faden__pool *faden__pool_new(const faden_http_client_options *options);

/* No slot may be on loan. */
void faden__pool_free(struct faden__pool *pool);

/* Borrow a slot for the origin of url, whose connection may be open or closed. At the limit it
 * parks for its turn. Returns 0, -ENOMEM, -ECANCELED, -ETIMEDOUT, or -EPERM outside a fiber. */
int faden__pool_take(struct faden__pool *pool, const struct faden__url *url,
                     struct faden__slot **out);

/* Give a slot back. Its connection must be closed, or ready for another request. */
void faden__pool_put(struct faden__pool *pool, struct faden__slot *slot);

#endif
