/* What the tests of files, pipes and processes share. */
#ifndef TESTS_IO_SCRATCH_H
#define TESTS_IO_SCRATCH_H

#include "harness.h"

#include <faden.h>
#include <faden/file.h>

#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* A new working directory, beneath the build so that it is on a real file system. */
struct scratch {
    char name[32];
    int home;
};

static inline struct scratch enter_scratch(void)
{
    struct scratch scratch = {"scratch-XXXXXX", open(".", O_PATH | O_CLOEXEC)};
    REQUIRE(mkdtemp(scratch.name) && chdir(scratch.name) == 0);
    return scratch;
}

static inline int remove_entry(const char *path, const struct stat *info, int type, struct FTW *at)
{
    (void)info, (void)type, (void)at;
    return remove(path);
}

static inline void leave_scratch(const struct scratch *scratch)
{
    REQUIRE(fchdir(scratch->home) == 0);
    close(scratch->home);
    CHECK_EQ(nftw(scratch->name, remove_entry, 8, FTW_DEPTH | FTW_PHYS), 0);
}

/* Work in an empty directory until the enclosing block ends. */
#define IN_SCRATCH \
    struct scratch scratch __attribute__((cleanup(leave_scratch), unused)) = enter_scratch()

static inline void put_file(const char *path, const void *bytes, size_t size)
{
    int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0644);
    REQUIRE(fd >= 0 && write(fd, bytes, size) == (ssize_t)size);
    close(fd);
}

/* Bytes in which a slip of any offset shows. The caller frees them. */
static inline char *new_pattern(size_t size)
{
    char *bytes = malloc(size);
    REQUIRE(bytes);
    for (size_t i = 0; i < size; i++)
        bytes[i] = (char)(i % 251 + i / 4096);
    return bytes;
}

/* Drop a range of a file from the page cache. A size of 0 reaches to the end. */
static inline void evict(int fd, off_t offset, off_t size)
{
    REQUIRE(fdatasync(fd) == 0 && posix_fadvise(fd, offset, size, POSIX_FADV_DONTNEED) == 0);
}

/* Read until size bytes have come or the input ends. Returns how many came, or an error. */
static inline ssize_t read_fully(int fd, char *bytes, size_t size)
{
    size_t done = 0;
    while (done < size) {
        ssize_t got = faden_read(fd, bytes + done, size - done);
        if (got <= 0)
            return got < 0 ? got : (ssize_t)done;
        done += (size_t)got;
    }
    return (ssize_t)done;
}

static inline void expect_bytes(int fd, const char *expected, size_t size)
{
    char *bytes = calloc(1, size);
    REQUIRE(bytes);
    CHECK_EQ(read_fully(fd, bytes, size), size);
    CHECK(memcmp(bytes, expected, size) == 0);
    free(bytes);
}

#endif
