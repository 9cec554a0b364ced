/* How other threads reach a worker. The protocol is described in docs/wake-protocol.md. */
#ifndef FADEN_SCHED_INBOX_H
#define FADEN_SCHED_INBOX_H

#include "sched/lock.h"

struct faden__worker;

/* Work for a worker's thread. It lies inside whatever it is about, so posting cannot fail. */
struct faden__message {
    struct faden__message *next;
    void (*deliver)(struct faden__message *message); /* runs between fibers, and must not park */
};

struct faden__inbox {
    FADEN__ATOMIC(struct faden__message *) newest;
    FADEN__ATOMIC(unsigned) visitors; /* threads from outside the runtime that are mid-post */
};

/* Have worker deliver message, after those posted earlier. It makes a system call only if the
 * worker is asleep. Safe on any thread, and in a signal handler. */
void faden__post(struct faden__worker *worker, struct faden__message *message);

bool faden__inbox_is_empty(struct faden__inbox *inbox);

/* The rest is for the inbox's own worker. */

/* Deliver what has been posted, and tell whether there was anything. */
bool faden__inbox_deliver(struct faden__inbox *inbox);

/* Ask to be woken by the next post. Fails if there is a message already. */
bool faden__inbox_sleep(struct faden__inbox *inbox);
void faden__inbox_rise(struct faden__inbox *inbox);

/* Wait until no poster still touches the worker, so that it can be freed. */
void faden__inbox_close(struct faden__inbox *inbox);

#endif
