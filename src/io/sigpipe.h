/* For writes that have no flag against SIGPIPE: block it, and take back the one that was raised. */
#ifndef FADEN_IO_SIGPIPE_H
#define FADEN_IO_SIGPIPE_H

#include <stdbool.h>

/* The thread's state before faden__sigpipe_hold. */
struct faden__sigpipe {
    bool was_blocked, was_pending;
};

/* Keep SIGPIPE from the calling thread, around a system call. Never park in between. */
struct faden__sigpipe faden__sigpipe_hold(void);
void faden__sigpipe_release(struct faden__sigpipe before, bool maybe_raised);

#endif
