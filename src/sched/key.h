/* What the start and the end of a fiber need of its keys. */
#ifndef FADEN_SCHED_KEY_H
#define FADEN_SCHED_KEY_H

#include "sched/fiber.h"

/* Give a new fiber its parent's inherited values. Without memory it gets none, and this fails. */
bool faden__keys_inherit(struct faden_fiber *child, const struct faden_fiber *parent);

/* Run the destructors of the calling fiber's values. */
void faden__keys_destroy(struct faden_fiber *self);

#endif
