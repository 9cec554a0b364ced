/* Sharing a signal's one handler among any number of subscribers, on any threads. */
#ifndef FADEN_PROCESS_SIGNAL_H
#define FADEN_PROCESS_SIGNAL_H

#include "base/lock.h"

/* Set notify, and on_timer if it is needed; the rest is private. */
struct faden__subscription {
    /* Runs in the handler, on any thread and perhaps on several at once. It may change errno. */
    void (*notify)(struct faden__subscription *subscription, int signal);
    /* Runs in place of every notify when the signal comes from a POSIX timer whose value points to
     * this subscription. */
    void (*on_timer)(struct faden__subscription *subscription);
    int signal;
    FADEN__ATOMIC(struct faden__subscription *) next;
};

/* Have subscription notified of each arrival of signal. The child of a fork has no subscribers, and
 * the dispositions from before the first. Returns 0, or -EINVAL for a signal that cannot be caught
 * or that reports a fault. */
int faden__signal_subscribe(struct faden__subscription *subscription, int signal);

/* Once this returns, notify is not running. The last to leave restores the earlier disposition.
 * Does nothing to a subscription that is zeroed, has failed or has already left. */
void faden__signal_unsubscribe(struct faden__subscription *subscription);

#endif
