/* Printing to standard error, without stdio's lock or buffer. */
#ifndef FADEN_BASE_PRINT_H
#define FADEN_BASE_PRINT_H

enum {
    FADEN__LINE_SIZE = 512 /* a longer line is cut */
};

/* Print "faden: ", the text and a line break to standard error, in one write. */
void faden__say(const char *format, ...) __attribute__((format(printf, 1, 2)));

#endif
