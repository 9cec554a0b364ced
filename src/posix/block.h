/* Who is making a call, and whether that call may park. */
#ifndef FADEN_POSIX_BLOCK_H
#define FADEN_POSIX_BLOCK_H

#include "base/own-call.h"
#include "sched/worker.h"

/* The worker that this thread is, or NULL. */
extern __thread struct faden__worker *faden__posix_worker
    __attribute__((tls_model("initial-exec"), visibility("hidden")));

/* The fiber that this thread is running, or NULL. */
static inline struct faden_fiber *faden__running(void)
{
    const struct faden__worker *worker = faden__posix_worker;
    return worker ? worker->current : NULL;
}

/* The fiber whose own code is making this call. NULL if the caller is a plain thread, a signal
 * handler, or faden. */
static inline struct faden_fiber *faden__caller(void)
{
    struct faden_fiber *self = faden__running();
    return self && !self->interception.handlers && !faden__own_calls ? self : NULL;
}

/* ThreadSanitizer may put a signal off, and run its handler later without our knowing. */
bool faden__in_delayed_handler(void);

/* Whether this call is to park, and not to block. */
static inline bool faden__intercepts(void)
{
    const struct faden_fiber *self = faden__running();
    return self && self->interception.blocks && !self->interception.pins && faden__caller() &&
           !(FADEN__UNLIKELY(__tsan_acquire) && faden__in_delayed_handler());
}

/* Whether the calling fiber is in a simulation. Nothing may leave one: the virtual clock would not
 * wait for the answer, and no seed would replay it. */
static inline bool faden__in_simulation(void)
{
    return FADEN__UNLIKELY(faden__posix_worker->simulator);
}

/* Put cancels and outer deadlines out of force, to the end of the enclosing block. */
#define FADEN__WITHOUT_LIMITS                                     \
    faden_scope lifted __attribute__((cleanup(faden_scope_end))); \
    faden__lift_limits(&lifted)

#endif
