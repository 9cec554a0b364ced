/* Naming the function at an address. dladdr knows only exported ones, so this reads the files. */
#ifndef FADEN_DEBUG_SYMBOLS_H
#define FADEN_DEBUG_SYMBOLS_H

#include <stdint.h>

/* The tables that have been read so far. Start with NULL. */
struct faden__symbols;

struct faden__location {
    const char *function; /* NULL if the file does not say */
    const char *file;     /* without its folder */
    uintptr_t address;    /* in that file, as addr2line wants it */
};

/* The strings last until faden__symbols_free. */
struct faden__location faden__locate(struct faden__symbols **known, uintptr_t pc);

void faden__symbols_free(struct faden__symbols *known);

#endif
