/* The private part of a faden_process. */
#ifndef FADEN_PROCESS_PROCESS_H
#define FADEN_PROCESS_PROCESS_H

#include "base/lock.h"

#include <faden/process.h>

struct __attribute__((may_alias)) faden__child {
    struct faden__lock lock; /* keeps the id from being reaped and reused while it is signalled */
    pid_t pid;               /* 0 once reaped, and if it never started */
    bool own_group;
    faden_time grace;
};

_Static_assert(sizeof(struct faden__child) <= sizeof((faden_process){0}.faden__private),
               "the public struct has room for the private one");

static inline struct faden__child *faden__child_of(faden_process *process)
{
    return (struct faden__child *)process->faden__private;
}

#endif
