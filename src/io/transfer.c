/* A pipe or terminal may be blocking, and its flags may be shared with another process. To try one
 * without waiting and without changing it, this file takes the first way that works:
 *
 *   1. the plain call, if it is non-blocking already
 *   2. RWF_NOWAIT, which recent kernels accept on pipes
 *   3. the plain call on a non-blocking twin, opened through /proc
 *   4. poll, and then a call small enough not to block, made on a helper thread in case it does */
#include "io/transfer.h"

#include "base/libc.h"
#include "base/own-call.h"
#include "base/result.h"
#include "io/backend/backend.h"
#include "io/file/stat.h"
#include "io/file/storage.h"
#include "io/sigpipe.h"

#include <limits.h>
#include <poll.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#ifndef RWF_NOSIGNAL
#define RWF_NOSIGNAL 0x100
#endif

enum {
    /* What a terminal that polls writable is sure to take. */
    TERMINAL_ROOM = 256
};

static short awaited_event(const struct faden__move *move)
{
    return move->out ? POLLOUT : POLLIN;
}

static int events_now(const struct faden__move *move)
{
    struct pollfd watch = {.fd = move->fd, .events = awaited_event(move)};
    return FADEN__OWN(poll(&watch, 1, 0)) > 0 ? watch.revents : 0;
}

static ssize_t move_without_sigpipe(const struct faden__move *move, int flags)
{
    if (!move->out)
        return faden__move(move, flags);

    ssize_t moved = faden__move(move, flags | RWF_NOSIGNAL);
    if (moved == -EOPNOTSUPP) {
        struct faden__sigpipe before = faden__sigpipe_hold();
        moved = faden__move(move, flags);
        faden__sigpipe_release(before, moved == -EPIPE);
    }
    return moved;
}

/* Opening /dev/ptmx, /dev/tty or /dev/console again may give another terminal. Only through its own
 * node does a terminal report the node's device number. */
static bool is_terminal_by_its_own_name(int fd)
{
    struct stat node;
    unsigned device;
    return isatty(fd) && ioctl(fd, TIOCGDEV, &device) == 0 && fstat(fd, &node) == 0 &&
           node.st_rdev == device;
}

int faden__open_twin(int fd, int access)
{
    char path[48];

    if (!faden__is_pipe(fd) && !is_terminal_by_its_own_name(fd))
        return -EOPNOTSUPP;
    (void)snprintf(path, sizeof path, "/proc/thread-self/fd/%d", fd);
    return (int)faden__outcome(
        TEMP_FAILURE_RETRY(open(path, access | O_NONBLOCK | O_NOCTTY | O_CLOEXEC)));
}

static ssize_t move_through_twin(struct faden__move move)
{
    move.fd = faden__open_twin(move.fd, move.out ? O_WRONLY : O_RDONLY);
    if (move.fd < 0)
        return -EOPNOTSUPP;
    ssize_t moved = move_without_sigpipe(&move, 0);
    close(move.fd);
    return moved;
}

/* Other devices get the whole write, because it may be one record. */
static size_t room_once_writable(int fd)
{
    if (faden__is_pipe(fd))
        return PIPE_BUF;
    return isatty(fd) ? TERMINAL_ROOM : SIZE_MAX;
}

struct ready_move {
    struct faden__move move;
    ssize_t moved;
};

/* On a helper thread, where SIGPIPE is always blocked. */
static int move_if_still_ready(void *arg)
{
    struct ready_move *job = arg;
    struct faden__move move = job->move;
    size_t room = move.out ? room_once_writable(move.fd) : SIZE_MAX;
    struct iovec head;

    if (faden__move_size(&move) > room) {
        while (move.iov->iov_len == 0)
            move.iov++;
        head = *move.iov;
        head.iov_len = head.iov_len < room ? head.iov_len : room;
        move.iov = &head;
        move.count = 1;
    }
    job->moved = events_now(&move) ? faden__move(&move, 0) : -EAGAIN;
    return 0;
}

/* Returns -EAGAIN if the caller has to wait, and -EOPNOTSUPP if only a helper can try. */
static ssize_t attempt_foreign(const struct faden__move *move)
{
    int flags = fcntl(move->fd, F_GETFL);
    if (flags < 0 || (flags & O_PATH) || (flags & O_ACCMODE) == (move->out ? O_RDONLY : O_WRONLY))
        return -EBADF;
    if (flags & O_NONBLOCK)
        return move_without_sigpipe(move, 0);

    ssize_t moved = move_without_sigpipe(move, RWF_NOWAIT);
    return moved == -EOPNOTSUPP ? move_through_twin(*move) : moved;
}

/* faden_open does not wait for a FIFO's first writer. Until one comes, reads give 0 but poll gives
 * no hang-up. */
static ssize_t attempt_own(const struct faden__move *move)
{
    ssize_t moved = move_without_sigpipe(move, 0);
    bool early =
        moved == 0 && !move->out && faden__is_pipe(move->fd) && events_now(move) != POLLHUP;
    return early ? -EAGAIN : moved;
}

static ssize_t move_pollable(const struct faden__use *use, const struct faden__move *move)
{
    for (;;) {
        ssize_t moved = use->kind == FADEN__FOREIGN ? attempt_foreign(move) : attempt_own(move);
        if (moved == -EOPNOTSUPP) {
            struct ready_move job = {*move, -EAGAIN};
            int error = events_now(move)
                            ? faden__pool_call(&faden__file_helpers, move_if_still_ready, &job)
                            : 0;
            if (error)
                return error;
            moved = job.moved;
        }
        if (moved != -EAGAIN)
            return moved;

        int events = faden__await(use, move->out ? POLLOUT : POLLIN | FADEN__TO_READ);
        if (events < 0)
            return events;
    }
}

static bool is_stored(const struct faden__use *use)
{
    faden_file_info info;
    if (use->kind != FADEN__FOREIGN)
        return use->kind == FADEN__FILE;
    return faden_fstat(use->fd, &info) == 0 && faden__kind_of(info.type) == FADEN__FILE;
}

static ssize_t transfer(struct faden__use *use, bool out, const struct iovec *iov, int count)
{
    FADEN__KEEP_ERRNO;
    struct faden__move move = {use->fd, out, iov, count, FADEN__OWN_POSITION};

    /* With nothing to move the call cannot wait, and only checks the descriptor. */
    if (faden__move_size(&move) == 0)
        return faden__move(&move, 0);
    return is_stored(use) ? faden__move_stored(use, move) : move_pollable(use, &move);
}

ssize_t faden__transfer_in(struct faden__use *use, const struct iovec *iov, int count)
{
    ssize_t result = transfer(use, false, iov, count);
    faden__tsan_acquire(&faden__io_order);
    return result;
}

ssize_t faden__transfer_out(struct faden__use *use, const struct iovec *iov, int count)
{
    faden__tsan_release(&faden__io_order);
    return transfer(use, true, iov, count);
}
