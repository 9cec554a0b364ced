/* Opening a path beneath a directory, for kernels without openat2. */
#ifndef FADEN_IO_FILE_BENEATH_H
#define FADEN_IO_FILE_BENEATH_H

#include <sys/types.h>

/* Do by hand what openat2 does with RESOLVE_BENEATH. It blocks, and needs 20 KiB of stack. */
int faden__walk_beneath(int directory, const char *path, int flags, mode_t mode);

#endif
