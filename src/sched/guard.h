/* Mapping memory for stacks, and guarding it. */
#ifndef FADEN_SCHED_GUARD_H
#define FADEN_SCHED_GUARD_H

#include <stdbool.h>
#include <stddef.h>

/* Map size bytes that are paid for a small page at a time, as they are touched; or return NULL. */
char *faden__map_stacks(size_t size);

/* Make a range of such memory fault when touched, for as long as it is mapped. */
bool faden__guard(char *start, size_t size);

#endif
