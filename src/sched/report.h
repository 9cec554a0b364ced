/* The few things that the library prints. */
#ifndef FADEN_SCHED_REPORT_H
#define FADEN_SCHED_REPORT_H

/* Print "faden: ", the text and a line break to standard error, in one write. */
void faden__say(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Name a bug that cannot be returned, and the fiber that has it, and abort. */
_Noreturn void faden__die(const char *format, ...) __attribute__((format(printf, 1, 2), cold));

#endif
