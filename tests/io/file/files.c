#include "base/libc.h"
#include "io/file/storage.h"
#include "io/scratch.h"
#include "offload/threads.h"

#include <sys/mman.h>
#include <sys/stat.h>

enum {
    SIZE = 600 << 10
};

NET_TEST(a_file_is_created_written_synced_and_read_back)
{
    IN_SCRATCH;
    char text[16] = "";
    errno = EDOM;
    int fd = faden_open("notes", O_RDWR | O_CREAT | O_EXCL, 0600);
    REQUIRE(fd >= 0);
    CHECK_EQ(fcntl(fd, F_GETFD), FD_CLOEXEC);

    CHECK_EQ(faden_write(fd, "hello world", 11), 11);
    CHECK_EQ(faden_pwrite(fd, "J", 1, 0), 1);
    CHECK_EQ(faden_write(fd, "!", 1), 1);
    CHECK_EQ(faden_fsync(fd), 0);
    CHECK_EQ(faden_pread(fd, text, sizeof text, 0), 12);
    CHECK_STR(text, "Jello world!");
    CHECK_EQ(faden_pread(fd, text, sizeof text, 12), 0);
    CHECK_EQ(faden_read(fd, text, sizeof text), 0);
    CHECK_EQ(faden_close(fd), 0);
    CHECK_EQ(errno, EDOM);
}

NET_TEST(file_calls_report_the_errors_of_the_system)
{
    IN_SCRATCH;
    char byte = 0;
    faden_file_info info;
    put_file("file", "x", 1);
    int fd = faden_open("file", O_RDONLY, 0777), directory = faden_open(".", O_RDONLY, 0);
    int full = faden_open("/dev/full", O_WRONLY, 0), ends[2];
    REQUIRE(fd >= 0 && directory >= 0 && full >= 0 && faden_pipe(ends) == 0);

    errno = EDOM;
    CHECK_EQ(faden_open("missing", O_RDONLY, 0), -ENOENT);
    CHECK_EQ(faden_open("file", O_WRONLY | O_CREAT | O_EXCL, 0600), -EEXIST);
    CHECK_EQ(faden_stat("file/x", &info), -ENOTDIR);
    CHECK_EQ(faden_fstat(AT_FDCWD, &info), -EBADF);
    CHECK_EQ(faden_pwrite(fd, &byte, 1, 0), -EBADF);
    CHECK_EQ(faden_pread(fd, &byte, 1, -1), -EINVAL);
    CHECK_EQ(faden_pread(fd, &byte, 1, INT64_MAX), -EINVAL);
    CHECK_EQ(faden_pread(directory, &byte, 1, 0), -EISDIR);
    CHECK_EQ(faden_pread(ends[0], &byte, 1, 0), -ESPIPE);
    CHECK_EQ(faden_write(full, &byte, 1), -ENOSPC);
    CHECK_EQ(faden_fsync(ends[1]), -EINVAL);
    CHECK_EQ(errno, EDOM);

    const int all[] = {fd, directory, full, ends[0], ends[1]};
    for (size_t i = 0; i < sizeof all / sizeof *all; i++)
        CHECK_EQ(faden_close(all[i]), 0);
}

TEST(file_calls_that_park_need_a_fiber)
{
    char byte;
    faden_file_info info;
    CHECK_EQ(faden_open(".", O_RDONLY, 0), -EPERM);
    CHECK_EQ(faden_stat(".", &info), -EPERM);
    CHECK_EQ(faden_pread(0, &byte, 1, 0), -EPERM);
    CHECK_EQ(faden_fsync(0), -EPERM);
}

FIBER_TEST(a_fiber_that_is_out_of_time_touches_no_file)
{
    IN_SCRATCH;
    faden_file_info info;
    int fd = faden_open("file", O_RDWR | O_CREAT, 0600);
    FADEN_TIMEOUT(0);
    CHECK_EQ(faden_open("other", O_RDWR | O_CREAT, 0600), -ETIMEDOUT);
    CHECK_EQ(faden_pwrite(fd, "x", 1, 0), -ETIMEDOUT);
    CHECK_EQ(faden_stat("file", &info), -ETIMEDOUT);
    CHECK(access("other", F_OK) < 0 && faden_fstat(fd, &info) == 0 && info.size == 0);
    CHECK_EQ(faden_close(fd), 0);
}

FIBER_TEST(stat_and_fstat_agree_with_the_system)
{
    IN_SCRATCH;
    put_file("file", "12345", 5);
    struct stat truth;
    const struct timespec times[] = {{1000, 0}, {1234567890, 0}};
    REQUIRE(chmod("file", 0640) == 0 && symlink("file", "link") == 0);
    REQUIRE(utimensat(AT_FDCWD, "file", times, 0) == 0 && stat("file", &truth) == 0);

    faden_file_info infos[2];
    int fd = faden_open("file", O_RDONLY, 0);
    REQUIRE(faden_stat("link", &infos[0]) == 0 && faden_fstat(fd, &infos[1]) == 0);
    for (const faden_file_info *info = infos; info < infos + 2; info++) {
        CHECK_EQ(info->type, FADEN_FILE_REGULAR);
        CHECK_EQ(info->permissions, 0640);
        CHECK_EQ(info->size, 5);
        CHECK_EQ(info->links, 1);
        CHECK(info->device == truth.st_dev && info->inode == truth.st_ino);
        CHECK(info->user == truth.st_uid && info->group == truth.st_gid);
        CHECK_EQ(info->accessed.seconds, 1000);
        CHECK_EQ(info->modified.seconds, 1234567890);
        CHECK_EQ(info->changed.nanoseconds, truth.st_ctim.tv_nsec);
    }
    CHECK(faden_stat(".", infos) == 0 && infos->type == FADEN_FILE_DIRECTORY);
    CHECK(faden_stat("/dev/null", infos) == 0 && infos->type == FADEN_FILE_CHARACTER_DEVICE);
    faden_close(fd);
}

FIBER_TEST(offsets_reach_past_four_gibibytes)
{
    IN_SCRATCH;
    const int64_t far = INT64_C(5) << 30;
    char text[4] = "";
    faden_file_info info;
    int fd = faden_open("sparse", O_RDWR | O_CREAT, 0600);
    CHECK_EQ(faden_pwrite(fd, "far", 3, far), 3);
    faden_close(fd);

    fd = faden_open("sparse", O_RDONLY, 0);
    CHECK_EQ(faden_pread(fd, text, 3, far), 3);
    CHECK_STR(text, "far");
    CHECK(faden_fstat(fd, &info) == 0 && info.size == far + 3);
    faden_close(fd);
    CHECK_EQ(faden_unlink("sparse"), 0); /* with a 32-bit off_t, the clean-up could not */
}

NET_TEST(a_read_is_whole_although_only_its_start_is_cached)
{
    IN_SCRATCH;
    char *pattern = new_pattern(SIZE), *bytes = calloc(2, SIZE);
    int fd = faden_open("file", O_RDWR | O_CREAT, 0600);
    REQUIRE(bytes && fd >= 0);
    /* Page by page, so that the cache holds no larger unit that would refuse to be split. */
    for (int at = 0; at < SIZE; at += 4096)
        REQUIRE(faden_pwrite(fd, pattern + at, 4096, at) == 4096);

    evict(fd, 64 << 10, 0);
    CHECK_EQ(faden_pread(fd, bytes, SIZE + 100, 1), SIZE - 1);
    CHECK(memcmp(bytes, pattern + 1, SIZE - 1) == 0);

    evict(fd, 64 << 10, 0);
    char *copy = bytes + SIZE;
    const struct iovec parts[] = {{copy, 9}, {copy + 9, 99991}, {NULL, 0}, {copy + 100000, 5000}};
    CHECK_EQ(faden_readv(fd, parts, 4), 105000);
    CHECK(memcmp(copy, pattern, 105000) == 0);
    CHECK_EQ(lseek(fd, 0, SEEK_CUR), 105000);

    faden_close(fd);
    free(bytes);
    free(pattern);
}

NET_TEST(a_positioned_read_is_whole_although_the_kernel_gives_it_in_pieces)
{
    char *bytes = malloc(SIZE);
    int fd = faden_open("/proc/self/smaps", O_RDONLY, 0); /* it comes a page at a time */
    REQUIRE(bytes && fd >= 0);
    CHECK_EQ(faden_pread(fd, bytes, 8192, 0), 8192);
    faden_close(fd);
    free(bytes);
}

FIBER_TEST(a_file_in_memory_is_written_and_read_without_a_helper)
{
    int fd = memfd_create("memory", MFD_CLOEXEC);
    CHECK_EQ(faden_pwrite(fd, "abc", 3, 0), 3);
    expect_bytes(fd, "abc", 3);
    CHECK_EQ(faden__file_helpers.threads, 0);
    close(fd);
}

FIBER_TEST(a_cached_file_is_opened_and_read_without_a_helper)
{
    IN_SCRATCH;
    char byte;
    put_file("file", "x", 1);
    int fd = open("file", O_RDONLY);
    bool supported = preadv2(fd, &(struct iovec){&byte, 1}, 1, 0, RWF_NOWAIT) == 1;
    close(fd);
    const uint64_t cached_only[] = {O_PATH, 0, 0x20};
    fd = test_is_emulated() ? -1 : (int)syscall(437, AT_FDCWD, "file", cached_only, 24);
    if (fd < 0 || close(fd) < 0 || !supported)
        SKIP("the kernel or file system lacks RESOLVE_CACHED or RWF_NOWAIT");

    fd = faden_open_beneath(AT_FDCWD, "file", O_RDONLY, 0);
    CHECK_EQ(faden_pread(fd, &byte, 1, 0), 1);
    CHECK_EQ(faden__file_helpers.threads, 0);
    faden_close(fd);
}

static int read_a_byte(void *fd)
{
    char byte;
    return (int)faden_read(*(const int *)fd, &byte, 1);
}

static int append_and_sync(void *fd)
{
    for (int i = 0; i < 4; i++)
        CHECK_EQ(faden_pwrite(*(const int *)fd, "line\n", 5, 0), 5);
    return faden_fsync(*(const int *)fd);
}

NET_TEST(threads_stay_bounded_under_many_file_writes_and_parked_sockets_take_none)
{
    IN_SCRATCH;
    faden_group readers = {0}, writers = {0};
    faden_spawn_options small = {.stack_size = 64 << 10, .worker = FADEN_ANY_WORKER};
    int pair[2], fd = faden_open("log", O_WRONLY | O_CREAT | O_APPEND, 0600);
    REQUIRE(fd >= 0 && socketpair(AF_UNIX, SOCK_STREAM, 0, pair) == 0);

    for (int i = test_is_sanitized() || test_is_emulated() ? 200 : 5000; i > 0; i--)
        REQUIRE(faden_group_spawn(&readers, &small, read_a_byte, pair) == 0);
    for (int i = 0; i < 200; i++)
        REQUIRE(faden_group_spawn(&writers, &small, append_and_sync, &fd) == 0);
    CHECK_EQ(faden_group_wait(&writers), 0);

    CHECK_EQ(threads_named("iou-wrk"), 0);
    CHECK(threads_named("faden-helper") <= 32);
    CHECK_EQ(lseek(fd, 0, SEEK_END), 200 * 4 * 5);
    faden_group_cancel(&readers);
    CHECK_EQ(faden_group_wait(&readers), -ECANCELED);
    faden_close(fd);
    close(pair[0]);
    close(pair[1]);
}

static int write_to_fifo(void *path)
{
    int fd = faden_open(path, O_WRONLY, 0);
    if (fd < 0)
        return fd;
    CHECK_EQ(faden_write(fd, "hi", 2), 2);
    return faden_close(fd);
}

NET_TEST(a_fifo_waits_for_its_other_end_and_obeys_deadlines)
{
    IN_SCRATCH;
    faden_fiber *writer;
    REQUIRE(mkfifo("fifo", 0600) == 0);
    CHECK_EQ(faden_open("fifo", O_WRONLY | O_NONBLOCK, 0), -ENXIO);
    {
        FADEN_TIMEOUT(10 * FADEN_MS);
        CHECK_EQ(write_to_fifo("fifo"), -ETIMEDOUT);
    }
    int fd = faden_open("fifo", O_RDONLY, 0);
    {
        FADEN_TIMEOUT(10 * FADEN_MS);
        CHECK_EQ(read_a_byte(&fd), -ETIMEDOUT);
    }
    faden_close(fd);

    REQUIRE(faden_spawn(&writer, write_to_fifo, "fifo") == 0);
    faden_sleep(5 * FADEN_MS);
    fd = faden_open("fifo", O_RDONLY, 0);
    expect_bytes(fd, "hi", 2);
    CHECK_EQ(read_a_byte(&fd), 0);
    CHECK_EQ(faden_join(writer), 0);
    faden_close(fd);
}

static int open_fifo_beneath(void *directory)
{
    return faden_open_beneath(*(const int *)directory, "fifo", O_WRONLY, 0);
}

FIBER_TEST(closing_the_directory_ends_an_open_that_waits_beneath_it)
{
    IN_SCRATCH;
    faden_fiber *opener;
    int directory = faden_open(".", O_PATH, 0);
    REQUIRE(mkfifo("fifo", 0600) == 0);
    REQUIRE(faden_spawn(&opener, open_fifo_beneath, &directory) == 0);
    faden_yield();
    CHECK_EQ(faden_close(directory), 0);
    CHECK_EQ(faden_join(opener), -EBADF);
}

FIBER_TEST(opening_a_socket_fails_and_is_not_taken_for_a_fifo_without_a_reader)
{
    IN_SCRATCH;
    REQUIRE(mknod("socket", S_IFSOCK | 0600, 0) == 0);
    CHECK_EQ(faden_open("socket", O_WRONLY, 0), -ENXIO);
}
