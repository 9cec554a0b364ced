#include "io/file/storage.h"

#include "base/own-call.h"
#include "base/result.h"
#include "io/backend/backend.h"

#include <fcntl.h>
#include <string.h>
#include <sys/utsname.h>
#include <unistd.h>

enum {
    /* Copying more would hold the worker for too long, even from the page cache. */
    INLINE_LIMIT = 1 << 20
};

struct faden__pool faden__file_helpers = {.limit = 32};

size_t faden__move_size(const struct faden__move *move)
{
    size_t size = 0;
    for (int i = 0; i < move->count; i++)
        if (__builtin_add_overflow(size, move->iov[i].iov_len, &size))
            return SIZE_MAX;
    return size;
}

static ssize_t system_call(const struct faden__move *move, int flags)
{
    if (flags)
        return (move->out ? pwritev2 : preadv2)(move->fd, move->iov, move->count, move->offset,
                                                flags);
    if (move->offset == FADEN__OWN_POSITION)
        return FADEN__OWN((move->out ? writev : readv)(move->fd, move->iov, move->count));
    return (move->out ? pwritev : preadv)(move->fd, move->iov, move->count, move->offset);
}

ssize_t faden__move(const struct faden__move *move, int flags)
{
    ssize_t moved = faden__outcome(TEMP_FAILURE_RETRY(system_call(move, flags)));
    return flags && moved == -ENOSYS ? -EOPNOTSUPP : moved;
}

/* Linux 5.9 and 5.10 may answer RWF_NOWAIT with a false end of file, which no probe can provoke. */
static bool end_of_file_can_be_trusted(void)
{
    static FADEN__ATOMIC(int) verdict;
    if (!verdict) {
        struct utsname kernel;
        uname(&kernel);
        bool faulty =
            strncmp(kernel.release, "5.9.", 4) == 0 || strncmp(kernel.release, "5.10.", 5) == 0;
        verdict = faulty ? -1 : 1;
    }
    return verdict > 0;
}

/* RWF_NOWAIT does not keep these from waiting for the device, and could cut an append in two. */
static bool needs_a_helper(const struct faden__move *move)
{
    int flags = fcntl(move->fd, F_GETFL);
    return (flags & (move->out ? O_DIRECT | O_DSYNC | O_APPEND : O_DIRECT)) != 0;
}

/* Only tmpfs has seals. Asking for them never leaves the machine, as fstatfs might. */
static bool lives_in_memory(int fd)
{
    return fcntl(fd, F_GET_SEALS) >= 0;
}

/* A negative result says only that a helper has to do it, and to find any real error. */
static ssize_t move_at_once(const struct faden__move *move)
{
    if (faden__move_size(move) > INLINE_LIMIT || faden__is_simulated() || needs_a_helper(move))
        return -EAGAIN;
    ssize_t moved = faden__move(move, RWF_NOWAIT);
    if (moved == -EOPNOTSUPP && lives_in_memory(move->fd))
        return faden__move(move, 0);
    return moved == 0 && !end_of_file_can_be_trusted() ? -EAGAIN : moved;
}

/* The kernel moves less than 2 GiB a call, so an int holds the count. */
static int move_and_block(void *move)
{
    return (int)faden__move(move, 0);
}

/* What is left of the buffer in which the first done bytes end. */
static struct iovec rest_of_buffer(const struct iovec *iov, size_t done)
{
    for (; done >= iov->iov_len; iov++)
        done -= iov->iov_len;
    return (struct iovec){(char *)iov->iov_base + done, iov->iov_len - done};
}

/* A short count from RWF_NOWAIT may mean only that the cache ends there, so go on until the file
 * itself gives one. A positioned read promises more, and goes on to the end of the file: the kernel
 * stops at 2 GiB, and in /proc at a page. */
ssize_t faden__move_stored(const struct faden__use *use, struct faden__move move)
{
    const struct iovec *buffers = move.iov;
    size_t size = faden__move_size(&move), done = 0;
    bool must_fill = !move.out && move.offset != FADEN__OWN_POSITION;
    struct iovec rest;

    for (;;) {
        ssize_t moved = move_at_once(&move);
        bool blocked = moved < 0;
        if (blocked)
            moved = faden__pool_call(&faden__file_helpers, move_and_block, &move);
        if (moved <= 0)
            return done ? (ssize_t)done : moved;

        done += (size_t)moved;
        if (done == size || (blocked && !must_fill && (size_t)moved < faden__move_size(&move)) ||
            faden__use_status(use) < 0)
            return (ssize_t)done;

        rest = rest_of_buffer(buffers, done);
        move.iov = &rest;
        move.count = 1;
        if (move.offset != FADEN__OWN_POSITION)
            move.offset += moved;
    }
}

bool faden__seems_cached(int fd, int64_t offset, size_t size)
{
    char byte;
    struct faden__move first = {fd, false, &(struct iovec){&byte, 1}, 1, offset}, last = first;

    last.offset += (int64_t)size - 1;
    return move_at_once(&first) >= 0 && move_at_once(&last) >= 0;
}
