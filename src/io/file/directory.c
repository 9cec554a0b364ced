/* Reading a directory. A helper thread fetches many entries at a time. */
#include "base/libc.h"
#include "base/result.h"
#include "io/file/stat.h"
#include "io/file/storage.h"

#include <faden/io.h>

#include <dirent.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

/* The record of getdents64(2), which not every C library declares. */
struct __attribute__((may_alias)) entry {
    uint64_t inode, offset;
    uint16_t size;
    uint8_t type;
    char name[];
};

struct faden_dir {
    int fd;
    size_t next, end; /* of the entries in buffer */
    _Alignas(8) char buffer[32 << 10];
};

static struct entry *entry_at(faden_dir *dir, size_t place)
{
    return (struct entry *)(void *)(dir->buffer + place);
}

/* Some file systems do not store an entry's type. Returns the bytes fetched, or an error. */
static int fetch_entries(void *arg)
{
    faden_dir *dir = arg;
    int size = (int)faden__outcome(
        TEMP_FAILURE_RETRY(syscall(SYS_getdents64, dir->fd, dir->buffer, sizeof dir->buffer)));
    for (int place = 0; place < size; place += entry_at(dir, (size_t)place)->size) {
        struct entry *entry = entry_at(dir, (size_t)place);
        struct stat status;
        if (entry->type == DT_UNKNOWN &&
            fstatat(dir->fd, entry->name, &status, AT_SYMLINK_NOFOLLOW) == 0)
            entry->type = (uint8_t)IFTODT(status.st_mode);
    }
    return size;
}

int faden_dir_open(faden_dir **out, const char *path)
{
    int fd = faden_open(path, O_RDONLY | O_DIRECTORY, 0);
    if (fd < 0)
        return fd;
    FADEN__KEEP_ERRNO;
    faden_dir *dir = malloc(sizeof *dir);
    if (!dir) {
        faden_close(fd);
        return -ENOMEM;
    }
    dir->fd = fd;
    dir->next = dir->end = 0;
    *out = dir;
    return 0;
}

int faden_dir_read(faden_dir *dir, const char **name, enum faden_file_type *type)
{
    struct faden_fiber *self = faden__self();
    int status = self ? faden__checkpoint(self) : -EPERM;
    if (status)
        return status;

    const struct entry *entry;
    do {
        if (dir->next == dir->end) {
            int size = faden__pool_call(&faden__file_helpers, fetch_entries, dir);
            if (size <= 0)
                return size;
            dir->next = 0;
            dir->end = (size_t)size;
        }
        entry = entry_at(dir, dir->next);
        dir->next += entry->size;
    } while (strcmp(entry->name, ".") == 0 || strcmp(entry->name, "..") == 0);

    *name = entry->name;
    if (type)
        *type = faden__type_of((mode_t)DTTOIF(entry->type));
    return 1;
}

void faden_dir_close(faden_dir *dir)
{
    if (dir)
        faden_close(dir->fd);
    free(dir);
}
