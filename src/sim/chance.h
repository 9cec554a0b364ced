/* The simulator's own choices, which follow from the seed. */
#ifndef FADEN_SIM_CHANCE_H
#define FADEN_SIM_CHANCE_H

#include "sim/world.h"

void faden__sim_chance_init(struct faden__sim *sim, uint64_t seed);

/* A number below bound, which must not be 0. */
uint64_t faden__sim_below(struct faden__sim *sim, uint64_t bound);

/* True with the given probability. */
bool faden__sim_happens(struct faden__sim *sim, double probability);

/* A duration from 0 to most, in whole microseconds if most allows, so that a trace shows it. */
faden_time faden__sim_up_to(struct faden__sim *sim, faden_time most);

#endif
