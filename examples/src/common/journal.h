/* A log that never holds up its callers. If its file is full or stalls, it loses lines, and says
 * how many. */
#ifndef EXAMPLES_JOURNAL_H
#define EXAMPLES_JOURNAL_H

/* A program's journals last until it exits. */
struct journal;

/* Start a journal that appends to a file, or to standard error if path is NULL. Losses are reported
 * in the journal errors, or in this one if that is NULL. Exits with a complaint if it cannot. */
struct journal *journal_open(const char *path, struct journal *errors);

/* Add a line, which has no line break. Works on any thread, and neither parks nor blocks. */
void journal_add(struct journal *journal, const char *line);

/* Add a short line that starts with the program's name. */
void journal_printf(struct journal *journal, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Block until all lines are written, for a second at most. journal may be NULL. */
void journal_finish(struct journal *journal);

#endif
