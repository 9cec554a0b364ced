/* What the calls on files, pipes, signals and processes share. */
#ifndef FADEN_IO_OS_H
#define FADEN_IO_OS_H

#include "base/result.h"
#include "io/descriptor.h"
#include "offload/pool.h"
#include "sched/clock.h"

#include <faden/file.h>

#include <signal.h>
#include <sys/uio.h>

/* Sleep between two looks at something that cannot be waited for. *pause starts at zero. */
static inline int faden__back_off(faden_time *pause)
{
    *pause = faden__earlier(*pause * 2 + FADEN_MS / 2, 50 * FADEN_MS);
    return faden_sleep(*pause);
}

static inline enum faden__kind faden__kind_of(enum faden_file_type type)
{
    bool pollable = type == FADEN_FILE_PIPE || type == FADEN_FILE_SOCKET ||
                    type == FADEN_FILE_CHARACTER_DEVICE || type == FADEN_FILE_OTHER;
    return pollable ? FADEN__PIPE : FADEN__FILE;
}

/* The threads for file work, apart from those of faden_offload so that neither starves. */
extern struct faden__pool faden__file_helpers;

/* How the thread stood before faden__sigpipe_hold. */
struct faden__sigpipe {
    bool was_blocked, was_pending;
};

/* Keep SIGPIPE from the calling thread, around a system call. Never park in between. */
struct faden__sigpipe faden__sigpipe_hold(void);
void faden__sigpipe_release(struct faden__sigpipe before, bool maybe_raised);

enum {
    FADEN__OWN_POSITION = -1
};

/* The arguments of one vectored read or write. */
struct faden__move {
    int fd;
    bool out;
    const struct iovec *iov;
    int count;
    int64_t offset; /* or FADEN__OWN_POSITION */
};

/* The bytes in all its buffers; the sum saturates. */
size_t faden__move_size(const struct faden__move *move);

/* Make the system call, with RWF_* flags. Returns -EOPNOTSUPP if the flags are refused. */
ssize_t faden__move(const struct faden__move *move, int flags);

/* Move bytes to or from a file that cannot be polled: at once if the kernel need not wait for its
 * storage, and else on a helper thread. */
ssize_t faden__move_stored(const struct faden__use *use, struct faden__move move);

/* Whether the first and last bytes of a range of a file can be read without waiting. */
bool faden__seems_cached(int fd, int64_t offset, size_t size);

/* Open the pipe, FIFO or terminal behind fd again, to get flags that nobody else sees. The twin is
 * non-blocking, has the given O_RDONLY, O_WRONLY or O_RDWR, and is closed with close.
 * Returns it, or an error if fd is of another kind or the system will not have it. */
int faden__open_twin(int fd, int access);

/* What openat2 does with RESOLVE_BENEATH, by hand. It blocks, and needs 20 KiB of stack. */
int faden__walk_beneath(int directory, const char *path, int flags, mode_t mode);

#endif
