/* What a descriptor is. */
#ifndef FADEN_IO_FILE_STAT_H
#define FADEN_IO_FILE_STAT_H

#include "io/descriptor.h"

#include <faden/file.h>

/* How to wait for a file of this type: FADEN__PIPE if it can be polled, and else FADEN__FILE. */
enum faden__kind faden__kind_of(enum faden_file_type type);

/* Whether fd is a pipe or a FIFO. */
bool faden__is_pipe(int fd);

#endif
