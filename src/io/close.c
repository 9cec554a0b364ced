/* faden_close, and the one close that is known to block. */
#include "base/result.h"
#include "io/backend/sockets.h"
#include "io/descriptor.h"
#include "io/standard.h"
#include "offload/pool.h"

#include <faden/io.h>

/* The last close of a socket with SO_LINGER blocks. So a fiber closes a duplicate last, on a helper
 * thread. */
struct last_close {
    struct faden__job job;
    int fd;
};

static void close_last(struct faden__job *job)
{
    faden__kernel_sockets.close(FADEN__CONTAINER(job, struct last_close, job)->fd);
}

/* Returns a duplicate of a socket that lingers, or -1. */
static int hold_if_lingering(int fd)
{
    if (faden__is_own_file(fd))
        return -1;
    struct linger linger = {0};
    FADEN__KEEP_ERRNO;
    faden__sockets()->get_option(fd, SOL_SOCKET, SO_LINGER, &linger, &(socklen_t){sizeof linger});
    return linger.l_onoff && linger.l_linger ? fcntl(fd, F_DUPFD_CLOEXEC, FADEN__STANDARD_STREAMS)
                                             : -1;
}

int faden_close(int fd)
{
    static struct faden__pool closers = {.limit = 64, .needs_threads = true};

    int duplicate = hold_if_lingering(fd);
    int result = faden__revoke_and_close(fd);
    if (duplicate >= 0) {
        struct last_close last = {{.run = close_last, .is_cleanup = true}, duplicate};
        if (faden__pool_run(&closers, &last.job))
            close_last(&last.job);
    }
    return result;
}
