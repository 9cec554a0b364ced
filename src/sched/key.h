/* What the start and the end of a fiber need of its keys. */
#ifndef FADEN_SCHED_KEY_H
#define FADEN_SCHED_KEY_H

#include "sched/fiber.h"

/* Run the destructors of the calling fiber's values. */
void faden__keys_destroy(struct faden_fiber *self);

#endif
