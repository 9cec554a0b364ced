/* Positioned reads and writes, fsync, truncating, and pipes. */
#include "base/libc.h"
#include "base/result.h"
#include "io/file/storage.h"

#include <faden/file.h>
#include <faden/io.h>

#include <limits.h>
#include <unistd.h>

static int begin_at(struct faden__use *use, int fd, size_t size, int64_t offset)
{
    int64_t end;
    if (offset < 0 || size > SSIZE_MAX || __builtin_add_overflow(offset, size, &end))
        return -EINVAL;
    return faden__use_begin(use, fd, FADEN__SHARE);
}

ssize_t faden_pread(int fd, void *buf, size_t size, int64_t offset)
{
    FADEN__KEEP_ERRNO;
    struct faden__use use;
    int error = begin_at(&use, fd, size, offset);
    if (error)
        return error;

    struct iovec buffer = {buf, size};
    ssize_t result = faden__move_stored(&use, (struct faden__move){fd, false, &buffer, 1, offset});
    faden__use_end(&use);
    return result;
}

static int write_all(struct faden__use *use, struct iovec rest, int64_t offset)
{
    for (;;) {
        ssize_t written =
            faden__move_stored(use, (struct faden__move){use->fd, true, &rest, 1, offset});
        if (written < 0)
            return (int)written;
        if ((size_t)written == rest.iov_len)
            return 0;

        int error = written ? faden__use_status(use) : -EIO;
        if (error)
            return error;
        rest = (struct iovec){(char *)rest.iov_base + written, rest.iov_len - (size_t)written};
        offset += written;
    }
}

ssize_t faden_pwrite(int fd, const void *buf, size_t size, int64_t offset)
{
    FADEN__KEEP_ERRNO;
    struct faden__use use;
    int error = begin_at(&use, fd, size, offset);
    if (error)
        return error;

    error = write_all(&use, (struct iovec){(void *)buf, size}, offset);
    faden__use_end(&use);
    return error ? error : (ssize_t)size;
}

struct file_job {
    int fd;
    int64_t size;
};

static int call_on_helper(int (*call)(void *job), struct file_job job)
{
    struct faden__use use;
    int result = faden__use_begin(&use, job.fd, FADEN__SHARE);
    if (result)
        return result;

    result = faden__pool_call(&faden__file_helpers, call, &job);
    faden__use_end(&use);
    return result;
}

static int call_fsync(void *arg)
{
    const struct file_job *job = arg;
    return (int)faden__outcome(TEMP_FAILURE_RETRY(fsync(job->fd)));
}

int faden_fsync(int fd)
{
    return call_on_helper(call_fsync, (struct file_job){.fd = fd});
}

static int call_ftruncate(void *arg)
{
    const struct file_job *job = arg;
    return (int)faden__outcome(TEMP_FAILURE_RETRY(ftruncate(job->fd, job->size)));
}

int faden_ftruncate(int fd, int64_t size)
{
    return call_on_helper(call_ftruncate, (struct file_job){fd, size});
}

int faden_pipe(int fds[2])
{
    FADEN__KEEP_ERRNO;
    int ends[2];
    if (pipe2(ends, O_CLOEXEC | O_NONBLOCK) < 0)
        return -errno;

    int reader = faden__adopt(ends[0], FADEN__PIPE);
    if (reader < 0) {
        close(ends[1]);
        return reader;
    }
    int writer = faden__adopt(ends[1], FADEN__PIPE);
    if (writer < 0) {
        faden_close(reader);
        return writer;
    }
    fds[0] = reader;
    fds[1] = writer;
    return 0;
}
