#include "io/file/storage.h"

#include "base/libc.h"
#include "base/own-call.h"
#include "base/result.h"
#include "io/backend/backend.h"
#include "io/file/append.h"
#include "io/file/stat.h"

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

/* Only tmpfs has seals. Asking for them never leaves the machine, as fstatfs might. */
static bool lives_in_memory(int fd)
{
    return fcntl(fd, F_GET_SEALS) >= 0;
}

/* Returns -EAGAIN if the bytes are not in the page cache. Any other negative result says only that
 * a helper has to do it, and to find the real error. */
static ssize_t move_at_once(const struct faden__move *move)
{
    ssize_t moved = faden__move(move, RWF_NOWAIT);
    if (moved == -EOPNOTSUPP && lives_in_memory(move->fd))
        return faden__move(move, 0);
    return moved == 0 && !end_of_file_can_be_trusted() ? -EOPNOTSUPP : moved;
}

/* The kernel moves less than 2 GiB a call, so an int holds the count. */
static int move_and_block(void *move)
{
    return (int)faden__move(move, 0);
}

/* The file's status flags, as far as they matter here. Going by an O_DIRECT that has since been
 * cleared does no harm, so for a read of faden's own file it is remembered. */
static int flags_of(const struct faden__use *use, const struct faden__move *move)
{
    _Atomic bool *is_direct = &use->descriptor->is_direct;
    if (!move->out && atomic_load_explicit(is_direct, memory_order_relaxed))
        return O_DIRECT;
    int flags = fcntl(move->fd, F_GETFL);
    if (flags >= 0 && (flags & O_DIRECT) && use->kind == FADEN__FILE)
        atomic_store_explicit(is_direct, true, memory_order_relaxed);
    return flags & (move->out ? O_DIRECT | O_DSYNC | O_APPEND : O_DIRECT);
}

/* Returns -EAGAIN if a helper has to do it. Only a helper keeps the file's position right when
 * several fibers read at once, and the ring would read a pipe as if it had offsets. */
static ssize_t read_by_backend(const struct faden__use *use, const struct faden__move *move)
{
    struct faden__backend *backend = faden__backend_of(use->fiber->worker);
    if (!backend->read_file || move->out || move->offset == FADEN__OWN_POSITION ||
        move->count != 1 || (use->kind != FADEN__FILE && faden__is_pipe(move->fd)))
        return -EAGAIN;
    return backend->read_file(backend, use, *move->iov, move->offset);
}

/* One step, by the cheapest way that does not block the worker. RWF_NOWAIT is no such way with
 * O_DIRECT or O_DSYNC, which still wait for the device, or with O_APPEND, where it could cut a
 * record in two. *is_final tells that a short count is the file's own, and not the cache's. */
static ssize_t move_once(struct faden__use *use, struct faden__move *move, bool *is_final)
{
    size_t size = faden__move_size(move);
    *is_final = true;
    if (size <= INLINE_LIMIT && !faden__is_simulated()) {
        int flags = flags_of(use, move);
        if (flags == O_APPEND && size <= FADEN__SMALL_APPEND)
            return lives_in_memory(move->fd) ? faden__move(move, 0) : faden__append(use, move);
        ssize_t moved = flags ? -EAGAIN : move_at_once(move);
        if (moved >= 0) {
            *is_final = false;
            return moved;
        }
        if (moved == -EAGAIN && (moved = read_by_backend(use, move)) != -EAGAIN)
            return moved;
    }
    return faden__pool_call(&faden__file_helpers, move_and_block, move);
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
ssize_t faden__move_stored(struct faden__use *use, struct faden__move move)
{
    const struct iovec *buffers = move.iov;
    size_t size = faden__move_size(&move), done = 0;
    bool must_fill = !move.out && move.offset != FADEN__OWN_POSITION;
    struct iovec rest;

    for (;;) {
        bool is_final;
        ssize_t moved = move_once(use, &move, &is_final);
        if (moved <= 0)
            return done ? (ssize_t)done : moved;

        done += (size_t)moved;
        if (done == size || (is_final && !must_fill && (size_t)moved < faden__move_size(&move)) ||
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
    return !(fcntl(fd, F_GETFL) & O_DIRECT) && move_at_once(&first) >= 0 &&
           move_at_once(&last) >= 0;
}
