/* The process-wide table that knows who uses each descriptor, so that faden_close can take one
 * away from them before its number is given out again. */
#ifndef FADEN_IO_DESCRIPTOR_H
#define FADEN_IO_DESCRIPTOR_H

#include "sched/wait.h"

/* What faden opened a descriptor as. Of a foreign one nothing is remembered between calls. */
enum faden__kind {
    FADEN__FOREIGN,
    FADEN__SOCKET, /* non-blocking, with TCP_NODELAY if it is TCP */
    FADEN__PIPE,   /* anything else that can be polled; non-blocking */
    FADEN__FILE,   /* anything that cannot be polled */
};

struct faden__descriptor {
    struct faden__lock lock;
    enum faden__kind kind;
    unsigned generation; /* changes whenever faden opens or closes the number */
    int watcher;         /* the epoll set that keeps it registered, plus one; or 0 */
    bool closing;        /* faden_close waits for its users to let go */
    bool in_close;       /* the system call is under way, so the number may be free already */
    bool writing;        /* a fiber has the turn to write */
    bool appending;      /* a fiber leads a batch of appends */
    FADEN__ATOMIC(bool) had_urgent_data; /* a receive with MSG_OOB has been made */
    FADEN__ATOMIC(bool) is_direct;       /* a file of faden's that has been seen with O_DIRECT */
    struct faden__list uses;
    struct faden__queue writers;    /* waiting for their turn */
    struct faden__queue appenders;  /* waiting for the next batch */
    struct faden__queue latecomers; /* waiting for in_close to end */
    struct faden_fiber *closer;     /* waiting for the last use to end */
};

enum faden__access {
    FADEN__SHARE,
    FADEN__HOLD, /* the same without the checkpoint, for a call that takes a second descriptor */
    FADEN__HOLD_NOW,  /* the same, but it never switches: during a close it fails with -EAGAIN */
    FADEN__WRITE,     /* wait for a turn, so that whole writes do not mix */
    FADEN__WRITE_NOW, /* the same, but fail with -EAGAIN and do not wait */
};

/* One call's hold on a descriptor. While it lasts the number cannot change hands, and any wait of
 * the fiber that can be withdrawn ends with -EBADF if faden_close is called. */
struct faden__use {
    int fd;
    enum faden__kind kind;
    struct faden_fiber *fiber;
    struct faden__descriptor *descriptor;
    bool has_turn;
    bool revoked;     /* faden_close wants it back */
    bool revoke_sent; /* under the descriptor's lock */
    bool leaving;
    struct faden__link link;
    struct faden__message revoke;
};

/* Start an I/O call: pass the checkpoint, and take hold of fd. Only after 0 is there a use to end.
 * Returns 0, -EPERM, -ECANCELED, -ETIMEDOUT, -EBADF, -ENOMEM or -EAGAIN. */
int faden__use_begin(struct faden__use *use, int fd, enum faden__access access);

/* Let the next writer go ahead, although this call has not ended. */
void faden__use_pass_turn(struct faden__use *use);

/* Let go. This may park, briefly. */
void faden__use_end(struct faden__use *use);

/* Whether the call may take another step: 0, -EBADF, -ECANCELED or -ETIMEDOUT. Ask before every
 * wait but the first. */
static inline int faden__use_status(const struct faden__use *use)
{
    int status = faden__checkpoint(use->fiber);
    return use->revoked ? -EBADF : status;
}

/* Record a descriptor that faden has just opened. Works on any thread.
 * Returns fd, or an error after closing it. */
int faden__adopt(int fd, enum faden__kind kind);

/* End every use of fd, and close it. Parks until its users have let go. */
int faden__revoke_and_close(int fd);

/* Whether faden opened fd as a FADEN__FILE. */
bool faden__is_own_file(int fd);

/* A value that changes whenever faden opens or closes the number fd. */
unsigned faden__generation_of(int fd);

/* Take an unused descriptor out of the epoll set that keeps it, as it may go to another worker. */
void faden__descriptor_release(int fd);

/* The entry of a descriptor that has been used or adopted. */
struct faden__descriptor *faden__descriptor_of(int fd);

/* Forget the parent's descriptors and their users, in the child of a fork. */
void faden__descriptors_after_fork(void);

#endif
