/* What the rest of the scheduler needs of scopes. */
#ifndef FADEN_SCHED_SCOPE_H
#define FADEN_SCHED_SCOPE_H

#include "sched/fiber.h"

/* Work out a fiber's limits afresh, after its cancelled_at has changed. */
void faden__scopes_refresh(struct faden_fiber *fiber);

/* End every scope that the calling fiber has open. */
void faden__scopes_end(struct faden_fiber *self);

#endif
