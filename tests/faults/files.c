/* Files and pipes. */
#include "base/result.h"
#include "faults/steps.h"

#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum {
    PAGE = 4096
};

static int use_files(void)
{
    char bytes[PAGE];
    faden_file_info info;
    OWNED_FD(site);
    OWNED_FD(data);
    OWNED_FD(copy);

    site = TRY(faden_open("site", O_RDONLY | O_DIRECTORY, 0));
    data = TRY(faden_open_beneath(site, "pages/../link", O_RDONLY, 0));
    TRY(expect_pattern(&data));

    (void)remove("copy");
    copy = TRY(faden_open("copy", O_RDWR | O_CREAT | O_EXCL, 0600));
    TRY(faden_write(copy, pattern, PAGE));
    TRY(faden_pwrite(copy, pattern + PAGE, PAGE, PAGE));
    TRY(faden_stat("copy", &info));
    CHECK_EQ(info.size, 2 * PAGE);
    int size = TRY(faden_pread(copy, bytes, sizeof bytes, PAGE / 2));
    CHECK(size > 0 && memcmp(bytes, pattern + PAGE / 2, (size_t)size) == 0);
    return 0;
}

FAULT_TEST(files_are_opened_written_and_read, .calls = "open, statx, preadv2", .prepare = put_site)
{
    return use_files();
}

FAULT_TEST(files_work_on_an_old_kernel_too, .calls = "openat, readlinkat, fstatat, pwritev",
           .prepare = put_site, .on_old_kernel = true)
{
    return use_files();
}

FAULT_TEST(a_failed_fsync_is_never_hidden, .calls = "fsync")
{
    OWNED_FD(file);
    file = TRY((int)faden__outcome(memfd_create("to sync", MFD_CLOEXEC)));
    return TRY(faden_fsync(file));
}

FAULT_TEST(a_pipe_carries_every_byte_or_reports, .calls = "pipe, readv, pwritev2")
{
    int ends[2];
    TRY(faden_pipe(ends));
    return across(ends, expect_pattern, send_pattern);
}

FAULT_TEST(a_blocking_pipe_is_used_through_a_twin, .calls = "open, readv, writev",
           .on_old_kernel = true)
{
    int ends[2];
    REQUIRE(pipe(ends) == 0);
    return across(ends, expect_pattern, send_pattern);
}

/* The first range is small enough to be copied. */
static int send_file(void *socket)
{
    OWNED_FD(file);
    file = TRY(faden_open("site/link", O_RDONLY, 0));
    CHECK_EQ(TRY(faden_sendfile(*(int *)socket, file, 0, PAGE)), PAGE);
    TRY(faden_sendfile(*(int *)socket, file, PAGE, PATTERN_SIZE - PAGE));
    release_fd(socket);
    return 0;
}

FAULT_TEST(a_file_is_sent_whole_or_the_sender_knows, .calls = "sendfile, malloc",
           .prepare = put_site)
{
    int ends[2];
    REQUIRE(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends) == 0);
    return across(ends, expect_pattern, send_file);
}

FAULT_TEST(a_write_to_a_broken_pipe_raises_no_signal, .calls = "sigtimedwait",
           .on_old_kernel = true)
{
    int ends[2];
    TRY(faden_pipe(ends));
    release_fd(&ends[0]);
    ssize_t result = faden_write(ends[1], "x", 1);
    release_fd(&ends[1]);
    CHECK(result < 0);
    return TRY(result == -EPIPE ? 0 : result);
}

static void close_dir(faden_dir **dir)
{
    faden_dir_close(*dir);
}

FAULT_TEST(a_file_saved_by_renaming_is_listed_or_the_caller_knows,
           .calls = "mkdir, ftruncate, rename, getdents, unlink, rmdir")
{
    __attribute__((cleanup(close_dir))) faden_dir *dir = NULL;
    const char *name;
    OWNED_FD(file);

    (void)remove("saved/new"), (void)remove("saved/done"), (void)remove("saved");
    TRY(faden_mkdir("saved", 0700));
    file = TRY(faden_open("saved/new", O_WRONLY | O_CREAT | O_APPEND, 0600));
    TRY(faden_write(file, pattern, 100));
    TRY(faden_ftruncate(file, 10));
    TRY(faden_rename("saved/new", "saved/done"));
    TRY(faden_dir_open(&dir, "saved"));
    CHECK_EQ(TRY(faden_dir_read(dir, &name, NULL)), 1);
    CHECK_STR(name, "done");
    CHECK_EQ(TRY(faden_dir_read(dir, &name, NULL)), 0);
    TRY(faden_unlink("saved/done"));
    return TRY(faden_rmdir("saved"));
}
