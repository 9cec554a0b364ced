/* How other threads reach a worker. The protocol is described in docs/wake-protocol.md. */
#ifndef FADEN_SCHED_INBOX_H
#define FADEN_SCHED_INBOX_H

#include "base/lock.h"

struct faden__runtime;
struct faden__worker;

/* Work for a worker's thread. It lies inside whatever it is about, so posting cannot fail. */
struct faden__message {
    struct faden__message *next;
    void (*deliver)(struct faden__message *message); /* runs between fibers, and must not park */
};

struct faden__inbox {
    FADEN__ATOMIC(struct faden__message *) newest;
};

/* Have worker deliver message, after those posted earlier. It makes a system call only if the
 * worker is asleep. Safe on any thread, and in a signal handler. */
void faden__post(struct faden__worker *worker, struct faden__message *message);

/* A thread from outside a runtime brackets with these whatever may let that runtime end while the
 * thread still touches it. For the runtime's own workers they do nothing. */
void faden__visit_begin(struct faden__runtime *runtime);
void faden__visit_end(struct faden__runtime *runtime);

/* Wake a worker of the caller's runtime without a message. Fails unless this call woke it. */
bool faden__rouse(struct faden__worker *worker);

bool faden__inbox_is_empty(struct faden__inbox *inbox);
bool faden__inbox_is_asleep(struct faden__inbox *inbox);

/* The rest is for the inbox's own worker. */

/* Deliver what has been posted, and tell whether there was anything. */
bool faden__inbox_deliver(struct faden__inbox *inbox);

/* Ask to be woken by the next post. Fails if there is a message already. */
bool faden__inbox_sleep(struct faden__inbox *inbox);

/* Take that request back. Fails if somebody has answered it already. */
bool faden__inbox_rise(struct faden__inbox *inbox);

/* Wait until no visitor is left, so that the runtime's workers and stacks can be freed. */
void faden__await_visitors(struct faden__runtime *runtime);

#endif
