/* Cancelling a fiber from inside the library. */
#ifndef FADEN_SCHED_CANCEL_H
#define FADEN_SCHED_CANCEL_H

#include "sched/fiber.h"

/* Cancelling has two halves, so that a group can do the first under its lock. If asking returns
 * true the caller must deliver, with no lock held; until then cancel.next is the caller's. */
bool faden__cancel_ask(struct faden_fiber *fiber);
void faden__cancel_deliver(struct faden_fiber *fiber);

/* Notice a cancel that was asked for, on the fiber's own worker. */
void faden__cancel_notice(struct faden_fiber *fiber);

/* The value of a fiber's cancelled_at after a cancel that no shield or grace puts off. */
#define FADEN__CANCELLED_FIRMLY INT64_MIN

/* Cancel a fiber of a runtime that has one worker. The fiber need not have been started yet. */
void faden__cancel_here(struct faden_fiber *fiber, bool past_shields);

#endif
