#include "io/scratch.h"

#include <sys/stat.h>

NET_TEST(a_file_is_replaced_by_writing_another_and_renaming_it)
{
    IN_SCRATCH;
    faden_file_info info;
    CHECK_EQ(faden_mkdir("uploads", 0700), 0);
    CHECK_EQ(faden_mkdir("uploads", 0700), -EEXIST);
    put_file("uploads/photo", "old", 3);

    int fd = faden_open("uploads/.new", O_WRONLY | O_CREAT | O_EXCL, 0600);
    CHECK_EQ(faden_write(fd, "newer and more", 14), 14);
    CHECK_EQ(faden_ftruncate(fd, 5), 0);
    CHECK_EQ(faden_ftruncate(fd, -1), -EINVAL);
    faden_close(fd);
    CHECK_EQ(faden_rename("uploads/.new", "uploads/photo"), 0);
    CHECK_EQ(faden_rename("uploads/.new", "uploads/photo"), -ENOENT);
    CHECK(faden_stat("uploads/photo", &info) == 0 && info.size == 5);

    CHECK_EQ(faden_rmdir("uploads"), -ENOTEMPTY);
    CHECK_EQ(faden_unlink("uploads/photo"), 0);
    CHECK_EQ(faden_rmdir("uploads"), 0);
}

FIBER_TEST(a_fiber_that_is_out_of_time_removes_a_file_only_under_a_shield)
{
    IN_SCRATCH;
    put_file("temporary", "", 0);
    FADEN_TIMEOUT(0);
    CHECK_EQ(faden_unlink("temporary"), -ETIMEDOUT);
    FADEN_SHIELD(FADEN_FOREVER);
    CHECK_EQ(faden_unlink("temporary"), 0);
}

FIBER_TEST(a_long_directory_gives_each_entry_once_with_its_type_despite_timeouts)
{
    enum {
        FILES = 300
    }; /* with their long names, more than one fetch holds */
    IN_SCRATCH;
    bool seen[FILES] = {false};
    size_t counts[FADEN_FILE_LINK + 1] = {0};
    for (int i = 0; i < FILES; i++) {
        char path[256];
        snprintf(path, sizeof path, "%0200d", i);
        put_file(path, "", 0);
    }
    REQUIRE(mkdir("folder", 0700) == 0 && symlink("folder", "link") == 0);

    faden_dir *dir;
    const char *name;
    enum faden_file_type type;
    int result;
    REQUIRE(faden_dir_open(&dir, ".") == 0);
    while ((result = faden_dir_read(dir, &name, &type)) > 0) {
        counts[type]++;
        if (type == FADEN_FILE_REGULAR) {
            long number = strtol(name, NULL, 10);
            CHECK(!seen[number]);
            seen[number] = true;
        }
        FADEN_TIMEOUT(0);
        CHECK_EQ(faden_dir_read(dir, &name, NULL), -ETIMEDOUT);
    }
    CHECK_EQ(result, 0);
    CHECK_EQ(counts[FADEN_FILE_REGULAR], FILES);
    CHECK_EQ(counts[FADEN_FILE_DIRECTORY], 1);
    CHECK_EQ(counts[FADEN_FILE_LINK], 1);
    faden_dir_close(dir);
}

FIBER_TEST(only_a_directory_can_be_listed)
{
    IN_SCRATCH;
    faden_dir *dir = NULL;
    put_file("file", "", 0);
    CHECK_EQ(faden_dir_open(&dir, "file"), -ENOTDIR);
    CHECK_EQ(faden_dir_open(&dir, "missing"), -ENOENT);
    faden_dir_close(dir);
}
