/* Finding out where another thread is. */
#ifndef FADEN_DEBUG_SAMPLE_H
#define FADEN_DEBUG_SAMPLE_H

#include "port.h"

#include <pthread.h>

/* Ask the kernel, which disturbs nothing, but which tells only pc and sp, and only of a thread that
 * is blocked. */
bool faden__blocked_at(pthread_t thread, struct faden__registers *registers);

typedef void faden__sampler(struct faden__registers registers, void *arg);

/* Have thread call sample from a signal handler. Returns false, and the call is never made, if the
 * thread does not answer soon or the program has left no signal to borrow. */
bool faden__interrupt(pthread_t thread, faden__sampler *sample, void *arg);

void faden__sample_after_fork(void);

#endif
