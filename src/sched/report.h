/* Reports that name a fiber. */
#ifndef FADEN_SCHED_REPORT_H
#define FADEN_SCHED_REPORT_H

#include "base/print.h"

struct faden_fiber;

struct faden__label {
    char text[128];
};

/* What a report calls a fiber: its number, and its name and its host if it has them. */
struct faden__label faden__label(const struct faden_fiber *fiber);

/* Name a bug that cannot be returned, and the fiber that has it, and abort. */
_Noreturn void faden__die(const char *format, ...) __attribute__((format(printf, 1, 2), cold));

#endif
