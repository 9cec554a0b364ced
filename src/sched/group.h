/* What an ending fiber needs of groups. */
#ifndef FADEN_SCHED_GROUP_H
#define FADEN_SCHED_GROUP_H

#include "sched/fiber.h"

/* Report the calling fiber's result to its group, which it must not touch afterwards. */
void faden__group_leave(struct faden_fiber *self, int result);

/* The group that the calling fiber opened last and is still open, or NULL. */
faden_group *faden__last_open_group(struct faden_fiber *self);

#endif
