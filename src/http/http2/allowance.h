/* A limit on how often a client may do something that costs it less than it costs the server. */
#ifndef FADEN_HTTP_HTTP2_ALLOWANCE_H
#define FADEN_HTTP_HTTP2_ALLOWANCE_H

#include <faden/time.h>

/* Set limit and zero the rest. */
struct faden__allowance {
    size_t limit;     /* within ten seconds */
    size_t spent;     /* since then */
    faden_time since; /* when the present period began */
    size_t earned;    /* is spent first, and does not count */
};

/* Count one more time. False if that is too often. */
bool faden__allowance_spend(struct faden__allowance *allowance);

/* Allow for count more times, because the client has a reason for them. */
void faden__allowance_earn(struct faden__allowance *allowance, size_t count);

#endif
