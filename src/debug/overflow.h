/* Naming the fiber whose stack has overflowed. */
#ifndef FADEN_DEBUG_OVERFLOW_H
#define FADEN_DEBUG_OVERFLOW_H

/* Catch faults in the calling thread, until the matching faden__overflow_unwatch. Faults that are
 * not overflows go to whatever handled them before. Returns 0 or an error. */
int faden__overflow_watch(void);
void faden__overflow_unwatch(void);

void faden__overflow_after_fork(void);

#endif
