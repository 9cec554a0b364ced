/* The simulated back end. */
#ifndef FADEN_SIM_BACKEND_H
#define FADEN_SIM_BACKEND_H

#include "io/backend/backend.h"

/* Start a simulation on the calling thread. Returns 0, or an error and in *step what failed. */
int faden__sim_start(struct faden__backend **out, struct faden__worker *worker, const char **step);

/* Copy the calling fiber's trace to fd from now on, whatever faden_sim_trace is told. */
void faden__sim_record(int fd);

#endif
