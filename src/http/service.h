/* One running server, as the wire formats see it. */
#ifndef FADEN_HTTP_SERVICE_H
#define FADEN_HTTP_SERVICE_H

#include "base/clock.h"

#include <faden/http.h>
#include <faden/net.h>

#include <stdatomic.h>

/* How long a last word may take, even once the grace is over. */
#define FADEN__HTTP_LAST_WORD (100 * FADEN_MS)

/* In place of a head's deadline: its time starts when the server first has to wait for it. */
#define FADEN__HTTP_NOT_STARTED INT64_MIN

/* Shared by connections on all workers. Only stopping and stopped_at change. The calls are those of
 * server/, and run in the fiber of the exchange. */
struct faden__http_service {
    faden_http_options options;      /* with the defaults filled in */
    faden_http2_limits http2_limits; /* likewise */
    atomic_bool stopping;
    faden_time stopped_at; /* set before stopping is */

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
    faden_time first_deadline;     /* for the first head */
    faden_time quiet_since;        /* its start, or its last reply */
    int fd;                        /* or -1 */
    bool has_asked;                /* it has had a reply */
    bool must_end;                 /* its fiber is cancelled, so no more requests are waited for */
    bool was_spared;               /* a shutdown has waited for input in its socket once */
    char peer[FADEN_ADDRESS_SIZE]; /* empty until asked for */
};

/* Why a wire format has stopped serving a connection. */
enum faden__http_ending {
    FADEN__HTTP_QUIET, /* no request came, so the server waits for one */
    FADEN__HTTP_OVER,
    FADEN__HTTP_BROKEN /* an orderly end would pass for the end of an unfinished reply */
};

static inline bool faden__http_is_stopping(const struct faden__http_service *service)
{
    return atomic_load_explicit(&service->stopping, memory_order_acquire);
}

/* The grace for work that starts now. A shutdown has one grace in all, not one for each request. */
static inline faden_time faden__http_grace_left(const struct faden__http_service *service)
{
    faden_time grace = service->options.grace;
    if (!faden__http_is_stopping(service) || grace == FADEN_FOREVER)
        return grace;
    faden_time left = grace - (faden_now() - service->stopped_at);
    return left > FADEN__HTTP_LAST_WORD ? left : faden__earlier(grace, FADEN__HTTP_LAST_WORD);
}

/* When a head that starts now is due. */
static inline faden_time faden__http_head_deadline(const struct faden__http_service *service)
{
    return faden__time_add(faden_now(), service->options.head_timeout);
}

/* When a connection that stays silent is closed. */
static inline faden_time
faden__http_silence_deadline(const struct faden__http_connection *connection)
{
    faden_time idle_timeout = connection->service->options.idle_timeout;
    return connection->has_asked ? faden__time_add(connection->quiet_since, idle_timeout)
                                 : connection->first_deadline;
}

#endif
