/* An io_uring instance, set up as well as this kernel allows. It belongs to the opening thread. */
#ifndef FADEN_IO_BACKEND_RING_H
#define FADEN_IO_BACKEND_RING_H

#include <faden/time.h>

#include <liburing.h>

struct faden__ring {
    struct io_uring queues;
    bool can_poll_first; /* a receive can skip its first try */
};

/* Returns 0, or an error and in *step what failed. */
int faden__ring_open(struct faden__ring *ring, unsigned entries, const char **step);
void faden__ring_close(struct faden__ring *ring);

/* Whether entering could submit or complete anything. */
bool faden__ring_has_work(const struct faden__ring *ring);

/* Submit what is queued, and wait up to timeout for a completion. Returns how many entries the
 * kernel took; those that it could not take just now stay queued. */
unsigned faden__ring_enter(struct faden__ring *ring, faden_time timeout);

#endif
