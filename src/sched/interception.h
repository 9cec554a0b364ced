/* All that the scheduler does for libfaden-posix. The two libraries must be of one release. */
#ifndef FADEN_SCHED_INTERCEPTION_H
#define FADEN_SCHED_INTERCEPTION_H

#include <faden/time.h>

struct faden__worker;

/* libfaden-posix keeps this in each fiber's record. It starts zeroed. */
struct faden__interception {
    uint16_t blocks;  /* intercepting blocks that are open */
    uint16_t pins;    /* locks that the fiber holds, and that no other fiber could park on */
    uint8_t handlers; /* signal handlers that are running on top of the fiber */
    uint8_t failures; /* calls that a deadline or a cancel has failed in the outermost block */
    uint8_t streak;   /* transfers since the fiber last let others run */
};

/* If libfaden-posix is loaded, it defines this, and must call run(worker) from it. release is the
 * caller's version, in the caller's own memory. */
void faden__posix_run(const char *release, struct faden__worker *worker,
                      void (*run)(struct faden__worker *worker));

/* Begin a scope that no cancel and no outer deadline reaches, even inside a shield that has run
 * out. It is for waits that have no way to report a failure. */
void faden__lift_limits(faden_scope *scope);

#endif
