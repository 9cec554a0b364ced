/* One running server, as the wire formats see it. */
#ifndef FADEN_HTTP_SERVICE_H
#define FADEN_HTTP_SERVICE_H

#include "base/clock.h"

#include <faden/http.h>
#include <faden/net.h>

#include <stdatomic.h>

/* How long a last word may take, even once the grace is over. */
#define FADEN__HTTP_LAST_WORD (100 * FADEN_MS)

/* Shared by connections on all workers. Only stopping changes. The calls are those of server/, and
 * run in the fiber of the exchange. */
struct faden__http_service {
    faden_http_options options; /* with the defaults filled in */
    atomic_bool stopping;

    /* Run the request's handler, or refuse it with a status that is not 0. Then pass all of the
     * reply to the wire, which may keep it buffered. False if the client cannot get all of it. */
    bool (*answer)(faden_http *http, int refusal);
    /* Tell the program of an exchange that has been answered. NULL if it does not want to know. */
    void (*report)(faden_http *http);
};

/* A client's connection, which one exchange after another uses, or many at once. */
struct faden__http_connection {
    struct faden__http_service *service;
    faden_stream *stream;
    int fd;                        /* or -1 */
    char peer[FADEN_ADDRESS_SIZE]; /* empty until asked for */
};

static inline bool faden__http_is_stopping(const struct faden__http_service *service)
{
    return atomic_load_explicit(&service->stopping, memory_order_relaxed);
}

/* When a head that starts now is due. */
static inline faden_time faden__http_head_deadline(const struct faden__http_service *service)
{
    return faden__time_add(faden_now(), service->options.head_timeout);
}

#endif
