/* Work that a real run gives to helper threads: file calls, and faden_offload. */
#ifndef FADEN_SIM_JOB_H
#define FADEN_SIM_JOB_H

#include <faden/fiber.h>

/* For the scheduler's table. */
int faden__sim_run_job(faden_fn *run, void *arg);

#endif
