/* How a plain thread waits: through a stand-in fiber record, on a futex. */
#ifndef FADEN_SCHED_THREAD_H
#define FADEN_SCHED_THREAD_H

#include "sched/fiber.h"

/* The record through which the calling plain thread waits. */
struct faden_fiber *faden__thread_stand_in(void);

int faden__thread_block(struct faden_fiber *stand_in, faden_time until);
void faden__thread_unblock(struct faden_fiber *stand_in);

#endif
