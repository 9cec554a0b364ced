/* An index of the table of routes, so that finding one does not cost more as the table grows. */
#ifndef FADEN_HTTP_SERVER_INDEX_H
#define FADEN_HTTP_SERVER_INDEX_H

#include "http/syntax.h"

#include <faden/http.h>

/* Read-only once it is made, so all workers share it. Release it with free. */
struct faden__http_index;

/* The routes must be sound. Returns NULL without memory. */
struct faden__http_index *faden__http_make_index(const faden_http_route *routes);

struct faden__http_search {
    struct faden__text coded_path;
    const char *path;             /* the same, decoded */
    const char *method;           /* or NULL for any */
    const faden_http_route *from; /* routes before this one do not count */
};

/* The first route in the table that fits, or NULL. */
const faden_http_route *faden__http_find_route(const struct faden__http_index *index,
                                               const struct faden__http_search *search);

bool faden__http_takes_method(const faden_http_route *route, const char *method);

#endif
