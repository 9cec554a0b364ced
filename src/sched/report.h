/* The few things that the library prints. */
#ifndef FADEN_SCHED_REPORT_H
#define FADEN_SCHED_REPORT_H

struct faden_fiber;

struct faden__label {
    char text[64];
};

/* What a report calls a fiber: its number, and its name if it has one. */
struct faden__label faden__label(const struct faden_fiber *fiber);

/* Print "faden: ", the text and a line break to standard error, in one write. */
void faden__say(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Name a bug that cannot be returned, and the fiber that has it, and abort. */
_Noreturn void faden__die(const char *format, ...) __attribute__((format(printf, 1, 2), cold));

#endif
