/* Reads that go through the ring, and appends that share a helper's job. */
#include "io/scratch.h"

enum {
    BLOCK = 4096,
    BLOCKS = 64,
    WRITERS = 40,
    LINES = 25,
    LINE = 8
};

struct reader {
    int fd, block;
    const char *expected;
};

static int read_block(void *arg)
{
    const struct reader *reader = arg;
    char *bytes = aligned_alloc(BLOCK, BLOCK);
    REQUIRE(bytes);
    size_t offset = (size_t)reader->block * BLOCK;
    ssize_t size = faden_pread(reader->fd, bytes, BLOCK, (int64_t)offset);
    CHECK(size == -ECANCELED ||
          (size == BLOCK && memcmp(bytes, reader->expected + offset, BLOCK) == 0));
    free(bytes);
    return size < 0 ? (int)size : 0;
}

static int read_blocks(int fd, const char *expected, bool cancels)
{
    struct reader readers[BLOCKS];
    faden_group group = {.policy = FADEN_WAIT_ALL};
    for (int i = 0; i < BLOCKS; i++) {
        readers[i] = (struct reader){fd, i, expected};
        CHECK_EQ(faden_group_spawn(&group, NULL, read_block, &readers[i]), 0);
    }
    if (cancels) {
        faden_yield();
        faden_group_cancel(&group);
    }
    return faden_group_wait(&group);
}

IO_TEST(direct_and_uncached_reads_give_the_right_bytes_or_are_cancelled)
{
    IN_SCRATCH;
    char *pattern = new_pattern((size_t)BLOCKS * BLOCK);
    put_file("data", pattern, (size_t)BLOCKS * BLOCK);
    for (int direct = 0; direct < 2; direct++) {
        int fd = faden_open("data", O_RDONLY | (direct ? O_DIRECT : 0), 0);
        if (fd == -EINVAL && direct) /* the file system has no O_DIRECT */
            break;
        evict(fd, 0, 0);
        CHECK_EQ(read_blocks(fd, pattern, false), 0);
        evict(fd, 0, 0);
        CHECK_EQ(read_blocks(fd, pattern, true), -ECANCELED);
        faden_close(fd);
    }
    free(pattern);
}

/* O_DIRECT cannot read pages that are dirty without waiting, so the ring starts a thread. */
static int read_fresh_data(void)
{
    IN_SCRATCH;
    char *pattern = new_pattern((size_t)BLOCKS * BLOCK);
    put_file("data", pattern, (size_t)BLOCKS * BLOCK);
    int fd = open("data", O_RDONLY | O_DIRECT);
    int result = fd < 0 ? -errno : read_blocks(fd, pattern, false);
    faden_close(fd);
    free(pattern);
    return result;
}

VIRTUAL_TEST(a_read_from_the_disk_takes_no_virtual_time)
{
    faden_time began = faden_now();
    FADEN_TIMEOUT(1);
    int result = read_fresh_data();
    if (result == -EINVAL)
        SKIP("the file system has no O_DIRECT");
    CHECK_EQ(result, 0);
    CHECK_EQ(faden_now(), began);
}

static int read_and_wait_for_ever(void *unused)
{
    (void)unused;
    read_fresh_data();
    return faden_sem_wait(&(faden_sem){0});
}

static void deadlock_after_reading(void)
{
    alarm(20);
    faden_run(NULL, read_and_wait_for_ever, NULL);
}

TEST(the_kernels_threads_do_not_hide_a_deadlock)
{
    char output[1024];
    if (test_is_emulated() || test_is_sanitized())
        SKIP("emulators and sanitizers have threads of their own");
    test_in_child(deadlock_after_reading, output, sizeof output);
    CHECK_CONTAINS(output, "deadlock");
}

struct writer {
    int fd, number, written;
};

static int append_lines(void *arg)
{
    struct writer *writer = arg;
    for (; writer->written < LINES; writer->written++) {
        char line[32];
        snprintf(line, sizeof line, "%03d %03d\n", writer->number, writer->written);
        FADEN_TIMEOUT(writer->number % 4 ? FADEN_FOREVER : 300 * FADEN_US);
        ssize_t size = faden_write(writer->fd, line, LINE);
        if (size == -ETIMEDOUT)
            break;
        CHECK_EQ(size, LINE);
    }
    return 0;
}

IO_TEST(appends_of_many_fibers_arrive_whole_and_in_order_and_one_that_times_out_does_not)
{
    IN_SCRATCH;
    struct writer writers[WRITERS];
    int seen[WRITERS] = {0};
    int fd = faden_open("log", O_RDWR | O_CREAT | O_APPEND, 0600);
    faden_group group = {0};
    for (int i = 0; i < WRITERS; i++) {
        writers[i] = (struct writer){fd, i, 0};
        faden_group_spawn(&group, &(faden_spawn_options){.worker = FADEN_ANY_WORKER}, append_lines,
                          &writers[i]);
    }
    CHECK_EQ(faden_group_wait(&group), 0);

    char line[LINE + 1] = "";
    for (int64_t offset = 0; faden_pread(fd, line, LINE, offset) == LINE; offset += LINE) {
        long number = strtol(line, NULL, 10);
        REQUIRE(number < WRITERS);
        CHECK_EQ(strtol(line + 4, NULL, 10), seen[number]++);
    }
    for (int i = 0; i < WRITERS; i++) {
        CHECK_EQ(seen[i], writers[i].written);
        CHECK(seen[i] == LINES || i % 4 == 0);
    }
    faden_close(fd);
}
