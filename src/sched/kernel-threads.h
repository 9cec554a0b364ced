/* io_uring may start threads in the process, to read files. They can wake no fiber, so they must
 * not keep a deadlock from being reported. */
#ifndef FADEN_SCHED_KERNEL_THREADS_H
#define FADEN_SCHED_KERNEL_THREADS_H

/* Call this before a request that may start one. */
void faden__expect_kernel_threads(void);

/* How many there are, as far as /proc tells. It opens nothing unless some were expected. */
long faden__kernel_threads(void);

#endif
