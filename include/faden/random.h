/* Random numbers that a simulation can replay.
 *
 * In a real run they come from the kernel, and are fit for secrets. In a fiber of a simulation they
 * follow from the config's seed. So code that draws them here behaves alike in each replay. */
#ifndef FADEN_RANDOM_H
#define FADEN_RANDOM_H

#include <faden/base.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Fill buf with size random bytes.
 *
 * In a real run each call is a system call, so draw many bytes at once where speed matters. Does
 * not park, and works on any thread.
 *
 * Returns 0, or an error of getrandom(2). */
int faden_random(void *buf, size_t size);

/* Draw a random number below bound.
 *
 * Every such number is equally likely. It aborts the program if the kernel refuses to give random
 * bytes. In all else it is like faden_random.
 *
 * Returns the number, which is 0 if bound is 0. */
uint64_t faden_random_below(uint64_t bound);

#ifdef __cplusplus
}
#endif

#endif
