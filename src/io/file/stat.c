#include "io/file/stat.h"

#include "base/libc.h"
#include "base/result.h"
#include "io/file/storage.h"

#include <sys/stat.h>
#include <sys/sysmacros.h>

enum faden_file_type faden__type_of(mode_t mode)
{
    switch (mode & S_IFMT) {
    case S_IFREG:
        return FADEN_FILE_REGULAR;
    case S_IFDIR:
        return FADEN_FILE_DIRECTORY;
    case S_IFIFO:
        return FADEN_FILE_PIPE;
    case S_IFSOCK:
        return FADEN_FILE_SOCKET;
    case S_IFCHR:
        return FADEN_FILE_CHARACTER_DEVICE;
    case S_IFBLK:
        return FADEN_FILE_BLOCK_DEVICE;
    case S_IFLNK:
        return FADEN_FILE_LINK;
    default:
        return FADEN_FILE_OTHER;
    }
}

static faden_file_info from_statx(const struct statx *found)
{
    return (faden_file_info){
        .type = faden__type_of(found->stx_mode),
        .permissions = found->stx_mode & ALLPERMS,
        .user = found->stx_uid,
        .group = found->stx_gid,
        .size = (int64_t)found->stx_size,
        .device = makedev(found->stx_dev_major, found->stx_dev_minor),
        .inode = found->stx_ino,
        .links = found->stx_nlink,
        .accessed = {found->stx_atime.tv_sec, found->stx_atime.tv_nsec},
        .modified = {found->stx_mtime.tv_sec, found->stx_mtime.tv_nsec},
        .changed = {found->stx_ctime.tv_sec, found->stx_ctime.tv_nsec},
    };
}

static faden_file_info from_stat(const struct stat *found)
{
    return (faden_file_info){
        .type = faden__type_of(found->st_mode),
        .permissions = found->st_mode & ALLPERMS,
        .user = found->st_uid,
        .group = found->st_gid,
        .size = found->st_size,
        .device = found->st_dev,
        .inode = found->st_ino,
        .links = found->st_nlink,
        .accessed = {found->st_atim.tv_sec, found->st_atim.tv_nsec},
        .modified = {found->st_mtim.tv_sec, found->st_mtim.tv_nsec},
        .changed = {found->st_ctim.tv_sec, found->st_ctim.tv_nsec},
    };
}

/* statx comes first, for its 64-bit times and AT_STATX_DONT_SYNC. Some sandboxes refuse it. */
static int describe(int fd, const char *path, int flags, faden_file_info *info)
{
    FADEN__KEEP_ERRNO;
    struct statx extended;
    struct stat plain;

    if (statx(fd, path, flags, STATX_BASIC_STATS, &extended) == 0)
        *info = from_statx(&extended);
    else if (fstatat(fd, path, &plain, flags & AT_EMPTY_PATH) == 0)
        *info = from_stat(&plain);
    else
        return -errno;
    return 0;
}

int faden_fstat(int fd, faden_file_info *info)
{
    return fd < 0 ? -EBADF : describe(fd, "", AT_EMPTY_PATH | AT_STATX_DONT_SYNC, info);
}

enum faden__kind faden__kind_of(enum faden_file_type type)
{
    bool pollable = type == FADEN_FILE_PIPE || type == FADEN_FILE_SOCKET ||
                    type == FADEN_FILE_CHARACTER_DEVICE || type == FADEN_FILE_OTHER;
    return pollable ? FADEN__PIPE : FADEN__FILE;
}

bool faden__is_pipe(int fd)
{
    faden_file_info info = {0};
    return faden_fstat(fd, &info) == 0 && info.type == FADEN_FILE_PIPE;
}

struct inquiry {
    const char *path;
    faden_file_info *info;
};

static int inquire(void *arg)
{
    const struct inquiry *inquiry = arg;
    return describe(AT_FDCWD, inquiry->path, 0, inquiry->info);
}

int faden_stat(const char *path, faden_file_info *info)
{
    return faden__pool_call(&faden__file_helpers, inquire, &(struct inquiry){path, info});
}
