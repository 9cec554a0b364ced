/* Changing the names in a directory. The kernel has no way to try these without waiting. */
#include "base/libc.h"
#include "base/result.h"
#include "io/file/storage.h"

#include <faden/file.h>

#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

struct change {
    const char *path, *new_path;
    mode_t mode;
};

static int call_rename(void *arg)
{
    const struct change *change = arg;
    return (int)faden__outcome(TEMP_FAILURE_RETRY(rename(change->path, change->new_path)));
}

static int call_unlink(void *arg)
{
    const struct change *change = arg;
    return (int)faden__outcome(TEMP_FAILURE_RETRY(unlink(change->path)));
}

static int call_mkdir(void *arg)
{
    const struct change *change = arg;
    return (int)faden__outcome(TEMP_FAILURE_RETRY(mkdir(change->path, change->mode)));
}

static int call_rmdir(void *arg)
{
    const struct change *change = arg;
    return (int)faden__outcome(TEMP_FAILURE_RETRY(rmdir(change->path)));
}

static int make_change(int (*call)(void *arg), struct change change)
{
    return faden__pool_call(&faden__file_helpers, call, &change);
}

int faden_rename(const char *from, const char *to)
{
    return make_change(call_rename, (struct change){.path = from, .new_path = to});
}

int faden_unlink(const char *path)
{
    return make_change(call_unlink, (struct change){.path = path});
}

int faden_mkdir(const char *path, mode_t mode)
{
    return make_change(call_mkdir, (struct change){.path = path, .mode = mode});
}

int faden_rmdir(const char *path)
{
    return make_change(call_rmdir, (struct change){.path = path});
}
