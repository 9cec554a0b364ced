/* What a descriptor is. */
#ifndef FADEN_IO_FILE_STAT_H
#define FADEN_IO_FILE_STAT_H

#include "io/descriptor.h"

#include <faden/file.h>

/* The type in a mode of stat(2). */
enum faden_file_type faden__type_of(mode_t mode);

/* How to wait for a file of this type: FADEN__PIPE if it can be polled, and else FADEN__FILE. */
enum faden__kind faden__kind_of(enum faden_file_type type);

/* Whether fd is a pipe or a FIFO. */
bool faden__is_pipe(int fd);

#endif
