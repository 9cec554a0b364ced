/* Every open is non-blocking, so that no helper is ever stuck on a FIFO or a lease. */
#include "base/libc.h"
#include "base/result.h"
#include "io/backend/sockets.h"
#include "io/file/beneath.h"
#include "io/file/stat.h"
#include "io/file/storage.h"
#include "sched/back-off.h"

#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

/* openat2 has one number on every port, and older headers lack it and its flags. */
#ifndef SYS_openat2
#define SYS_openat2 437
#endif

#define LONGEST_PAUSE (50 * FADEN_MS)

enum resolution {
    NO_MAGIC_LINKS = 0x02,
    ONLY_BENEATH = 0x08,
    ONLY_CACHED = 0x20
};

struct opening {
    int directory;
    const char *path;
    int flags;
    mode_t mode;
    bool beneath;
    bool may_wait;   /* the caller did not ask for O_NONBLOCK */
    bool would_wait; /* a blocking open would not have failed, but waited */
};

static int call_openat2(const struct opening *opening, int flags, unsigned resolve)
{
    /* valgrind answers a call that it does not know with a page of warnings. */
    if (faden__under_valgrind())
        return -ENOSYS;

    bool creates = (flags & O_CREAT) || (flags & O_TMPFILE) == O_TMPFILE;
    struct {
        uint64_t flags, mode, resolve;
    } how = {
        .flags = (unsigned)(flags & O_PATH ? flags : flags | O_LARGEFILE),
        .mode = creates ? opening->mode & ALLPERMS : 0,
        .resolve = opening->beneath ? resolve | ONLY_BENEATH | NO_MAGIC_LINKS : resolve,
    };
    return (int)faden__outcome(
        syscall(SYS_openat2, opening->directory, opening->path, &how, sizeof how));
}

/* Whether openat2 may have failed for a reason of its own: the kernel or a sandbox lacks it, a name
 * is not cached, or a rename got in the way. */
static bool is_inconclusive(int result)
{
    return result == -EAGAIN || result == -ENOSYS || result == -EPERM || result == -EINVAL ||
           result == -EINTR;
}

static int open_and_block(const struct opening *opening, int flags)
{
    if (!opening->beneath)
        return (int)faden__outcome(open(opening->path, flags, opening->mode));

    int fd = call_openat2(opening, flags, 0);
    if (is_inconclusive(fd))
        fd = faden__walk_beneath(opening->directory, opening->path, flags, opening->mode);
    return fd;
}

static bool names_a_fifo(const struct opening *opening)
{
    int fd = open_and_block(opening, O_PATH | O_CLOEXEC);
    if (fd < 0)
        return false;
    bool is_fifo = faden__is_pipe(fd);
    close(fd);
    return is_fifo;
}

static int open_on_helper(void *arg)
{
    struct opening *opening = arg;
    int fd;
    do /* a helper gets no signals, but FUSE and NFS may still say that one came */
        fd = open_and_block(opening, opening->flags);
    while (fd == -EINTR);
    opening->would_wait = fd == -EAGAIN || (fd == -ENXIO && names_a_fifo(opening));
    return fd;
}

/* use is the hold on the directory, or NULL for the working directory. */
static int open_patiently(struct opening *opening, const struct faden__use *use)
{
    int fd = faden__is_simulated() ? -EAGAIN : call_openat2(opening, opening->flags, ONLY_CACHED);
    if (!is_inconclusive(fd) && fd != -ENXIO)
        return fd;

    for (faden_time pause = 0;;) {
        opening->would_wait = false;
        fd = faden__pool_call(&faden__file_helpers, open_on_helper, opening);
        if (!opening->would_wait || !opening->may_wait)
            return fd;
        int error = faden__back_off(&pause, LONGEST_PAUSE);
        if (!error && use)
            error = faden__use_status(use);
        if (error)
            return error;
    }
}

static int open_from_directory(struct opening *opening)
{
    struct faden__use use;
    int result = faden__use_begin(&use, opening->directory, FADEN__SHARE);
    if (result == 0) {
        result = open_patiently(opening, &use);
        faden__use_end(&use);
    }
    return result;
}

static int open_from_here(struct opening *opening)
{
    struct faden_fiber *self = faden__self();
    int error = self ? faden__checkpoint(self) : -EPERM;
    return error ? error : open_patiently(opening, NULL);
}

static int adopt(int fd)
{
    faden_file_info info;
    int error = faden_fstat(fd, &info);
    if (error) {
        close(fd);
        return error;
    }
    return faden__adopt(fd, faden__kind_of(info.type));
}

static int open_file(int directory, const char *path, int flags, mode_t mode, bool beneath)
{
    FADEN__KEEP_ERRNO;
    struct opening opening = {
        .directory = directory,
        .path = path,
        .flags = flags | O_CLOEXEC | (flags & O_PATH ? 0 : O_NONBLOCK | O_NOCTTY),
        .mode = mode,
        .beneath = beneath,
        .may_wait = !(flags & O_NONBLOCK),
    };
    int fd = directory == AT_FDCWD ? open_from_here(&opening) : open_from_directory(&opening);
    return fd < 0 ? fd : adopt(fd);
}

int faden_open(const char *path, int flags, mode_t mode)
{
    return open_file(AT_FDCWD, path, flags, mode, false);
}

int faden_open_beneath(int directory, const char *path, int flags, mode_t mode)
{
    return open_file(directory, path, flags, mode, true);
}
