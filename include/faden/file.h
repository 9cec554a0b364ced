/* Files and pipes.
 *
 * A call returns at once if the kernel can serve it from its caches. Otherwise the fiber parks,
 * while a helper thread or io_uring does the work. Once that work has begun, the call waits for it
 * even if the fiber is cancelled. faden_read, faden_write and faden_close take files too. Besides
 * the errors of the POSIX call, each call that parks may return -ECANCELED, -ETIMEDOUT, -EAGAIN if
 * no helper can be started, and -EPERM outside a fiber. */
#ifndef FADEN_FILE_H
#define FADEN_FILE_H

#include <faden/error.h>

#include <fcntl.h>
#include <sys/types.h>

#ifdef __cplusplus
extern "C" {
#endif

enum faden_file_type {
    FADEN_FILE_REGULAR = 1,
    FADEN_FILE_DIRECTORY,
    FADEN_FILE_PIPE,
    FADEN_FILE_SOCKET,
    FADEN_FILE_CHARACTER_DEVICE,
    FADEN_FILE_BLOCK_DEVICE,
    FADEN_FILE_OTHER,
    FADEN_FILE_LINK /* a symbolic link that was not followed */
};

/* A time as seconds and nanoseconds since 1970. */
typedef struct faden_file_time {
    int64_t seconds;
    int64_t nanoseconds;
} faden_file_time;

/* What stat(2) tells of a file. Unlike in struct stat, no feature macro changes the layout. */
typedef struct faden_file_info {
    enum faden_file_type type;
    uint32_t permissions; /* the low twelve bits of the mode */
    uint32_t user, group;
    int64_t size; /* in bytes */
    uint64_t device, inode, links;
    faden_file_time accessed, modified, changed;
    faden__word faden__reserved[8];
} faden_file_info;

/* Open a file, with the flags and mode of open(2).
 *
 * Parks unless the whole path is in the kernel's cache. mode is ignored unless a file is created.
 * The descriptor is close-on-exec and non-blocking, and never becomes the controlling terminal.
 * Opening a FIFO to write parks until it has a reader, unless flags has O_NONBLOCK. Opening one to
 * read succeeds at once, and it is the first read that waits for a writer.
 *
 * Returns a descriptor for faden_close, or an error. */
int faden_open(const char *path, int flags, mode_t mode);

/* Open a file that lies beneath a directory, by a path that need not be trusted.
 *
 * path is relative to the open descriptor directory. Symbolic links and ".." are followed only
 * while they stay beneath it. In all else it is like faden_open.
 *
 * Returns a descriptor, -EXDEV if the path or a link in it is absolute or leads outside, or another
 * error. */
int faden_open_beneath(int directory, const char *path, int flags, mode_t mode);

/* Read up to size bytes from offset, and leave the file's position alone.
 *
 * Parks unless the bytes are in the page cache. On some file systems, such as overlayfs, it always
 * parks.
 *
 * Returns how many were read, or an error. The count is short only at the end of the file, or if an
 * error or a cancellation came after the first byte. */
ssize_t faden_pread(int fd, void *buf, size_t size, int64_t offset);

/* Write all size bytes at offset, and leave the file's position alone.
 *
 * Parks unless the file system can take them at once.
 *
 * Returns size, or an error, after which a part may have been written. */
ssize_t faden_pwrite(int fd, const void *buf, size_t size, int64_t offset);

/* Park until what was written to a file has reached its storage.
 *
 * Returns 0 or an error. */
int faden_fsync(int fd);

/* Cut an open file to size bytes, or extend it with zeros.
 *
 * Parks while a helper thread does it. The file's position is left alone.
 *
 * Returns 0 or an error. */
int faden_ftruncate(int fd, int64_t size);

/* Give a file or a directory another name, as rename(2) does.
 *
 * If to exists it is replaced in one step, so a reader sees either the old file or the new one.
 * Both names must be on one file system. Parks while a helper thread does it.
 *
 * Returns 0, or an error with nothing changed. */
int faden_rename(const char *from, const char *to);

/* Remove a name of a file.
 *
 * Parks while a helper thread does it. It fails in a cancelled fiber as other calls do, so remove a
 * temporary file inside FADEN_SHIELD.
 *
 * Returns 0, or an error with nothing changed. */
int faden_unlink(const char *path);

/* Make a directory, with the mode of mkdir(2).
 *
 * Its parent must exist. Parks while a helper thread does it.
 *
 * Returns 0, or an error such as -EEXIST with nothing changed. */
int faden_mkdir(const char *path, mode_t mode);

/* Remove an empty directory.
 *
 * In all else it is like faden_unlink. */
int faden_rmdir(const char *path);

/* A directory that is being read. Only one fiber may use it at a time. */
typedef struct faden_dir faden_dir;

/* Open a directory, to read its entries.
 *
 * Parks as faden_open does.
 *
 * Returns 0, or an error such as -ENOTDIR with *out untouched. */
int faden_dir_open(faden_dir **out, const char *path);

/* Get the name and the type of a directory's next entry.
 *
 * Entries come in no particular order, and "." and ".." are left out. The name lasts until the next
 * call on dir. type may be NULL. Parks now and then, while a helper thread fetches more entries.
 *
 * Returns 1 for an entry, 0 at the end, or an error with no entry skipped. */
int faden_dir_read(faden_dir *dir, const char **name, enum faden_file_type *type);

/* Close a directory, and free it.
 *
 * Does not park, and works outside a fiber. dir may be NULL. */
void faden_dir_close(faden_dir *dir);

/* Describe the file at path, following symbolic links.
 *
 * Parks while a helper thread calls stat(2).
 *
 * Returns 0, or an error with info untouched. */
int faden_stat(const char *path, faden_file_info *info);

/* Describe an open file.
 *
 * Does not park, and works outside a fiber. On a network file system it gives what the kernel last
 * learned, and does not ask the server.
 *
 * Returns 0, or an error with info untouched. */
int faden_fstat(int fd, faden_file_info *info);

/* Send size bytes of a file, from offset, to a stream socket.
 *
 * Parks until the kernel has taken the last byte. The file's position is left alone. It takes its
 * turn with other writers as faden_write does, and raises no SIGPIPE. On a non-blocking socket, as
 * all of faden's are, large ranges go out without being copied. So do not rewrite the file in place
 * until the peer has read them, which may be long after the call has returned.
 *
 * Returns size, -FADEN_ETRUNCATED if the file ends first, or another error. After an error a part
 * may have gone out. */
int64_t faden_sendfile(int socket, int file, int64_t offset, int64_t size);

/* Make a pipe, to be read at fds[0] and written at fds[1].
 *
 * Both ends are close-on-exec and non-blocking. Does not park, and works outside a fiber.
 *
 * Returns 0, or an error with fds untouched. */
int faden_pipe(int fds[2]);

#ifdef __cplusplus
}
#endif

#endif
