/* Every case runs through faden_open_beneath, and through the walk that older kernels get. */
#include "io/file/beneath.h"
#include "io/scratch.h"

#include <limits.h>
#include <sys/stat.h>

typedef int opener(int directory, const char *path, int flags, mode_t mode);
static opener *const openers[] = {faden_open_beneath, faden__walk_beneath};

static int plant_tree(void)
{
    static const char *const links[][2] = {
        {"top/same", "page"},        {"top/a/up", "../page"},  {"top/deep", "a/b"},
        {"top/out", "../secret"},    {"top/outdir", ".."},     {"top/absolute", "/dev/null"},
        {"top/loop", "loop"},        {"top/dangling", "../x"}, {"top/a/b/top", "../.."},
        {"top/back", "../top/page"}, {"top/slashed", "a/"},
    };
    REQUIRE(mkdir("top", 0700) == 0 && mkdir("top/a", 0700) == 0 && mkdir("top/a/b", 0700) == 0);
    put_file("secret", "S", 1);
    put_file("top/page", "P", 1);
    put_file("top/a/inner", "I", 1);
    for (size_t i = 0; i < sizeof links / sizeof *links; i++)
        REQUIRE(symlink(links[i][1], links[i][0]) == 0);
    return faden_open("top", O_RDONLY | O_DIRECTORY, 0);
}

/* The file's one byte, -EISDIR for a directory, or why it did not open. */
static int look(opener *open_with, int top, const char *path, int flags)
{
    char byte = 0;
    int fd = open_with(top, path, flags, 0600);
    if (fd < 0)
        return fd;
    ssize_t size = faden_read(fd, &byte, 1);
    faden_close(fd);
    return size < 0 ? (int)size : byte;
}

FIBER_TEST(paths_resolve_inside_the_directory_and_nowhere_else)
{
    static const struct {
        const char *path;
        int flags, expected;
    } cases[] = {
        {"page", 0, 'P'},
        {"./a//inner", 0, 'I'},
        {"a/b/../../page", 0, 'P'},
        {"same", 0, 'P'},
        {"a/up", 0, 'P'},
        {"deep/../inner", 0, 'I'},
        {"a/b/top/page", 0, 'P'},
        {"slashed/inner", O_NOFOLLOW, 'I'},
        {"a/..", 0, -EISDIR},
        {"deep/", 0, -EISDIR},
        {"..", 0, -EXDEV},
        {"../secret", 0, -EXDEV},
        {"a/../../top/page", 0, -EXDEV},
        {"/dev/null", 0, -EXDEV},
        {"out", 0, -EXDEV},
        {"out", O_PATH, -EXDEV},
        {"back", 0, -EXDEV},
        {"outdir/secret", O_NOFOLLOW, -EXDEV},
        {"outdir/", O_NOFOLLOW, -EXDEV},
        {"absolute", 0, -EXDEV},
        {"a/b/top/../secret", 0, -EXDEV},
        {"dangling", O_CREAT, -EXDEV},
        {"dangling", O_CREAT | O_EXCL, -EEXIST},
        {"same", O_NOFOLLOW, -ELOOP},
        {"loop", 0, -ELOOP},
        {"", 0, -ENOENT},
        {"missing/../page", 0, -ENOENT},
        {"page/", 0, -ENOTDIR},
        {"page/../page", 0, -ENOTDIR},
        {"deep/new", O_CREAT, 0},
    };
    IN_SCRATCH;
    int top = plant_tree();
    for (size_t way = 0; way < 2; way++)
        for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
            if (!CHECK_EQ(look(openers[way], top, cases[i].path, cases[i].flags),
                          cases[i].expected))
                printf("# for \"%s\", by way %zu\n", cases[i].path, way);
    CHECK(access("top/a/b/new", F_OK) == 0 && access("x", F_OK) < 0);
    faden_close(top);
}

FIBER_TEST(names_and_paths_that_are_too_long_are_refused)
{
    IN_SCRATCH;
    static char name[NAME_MAX + 2], path[PATH_MAX + 1];
    memset(name, 'n', sizeof name - 1);
    for (size_t i = 0; i < PATH_MAX; i++)
        path[i] = "./"[i % 2];

    int top = plant_tree();
    for (size_t way = 0; way < 2; way++) {
        CHECK_EQ(look(openers[way], top, name, 0), -ENAMETOOLONG);
        CHECK_EQ(look(openers[way], top, path, 0), -ENAMETOOLONG);
        CHECK_EQ(look(openers[way], -1, "page", 0), -EBADF);
    }
    faden_close(top);
}

/* The kernel has no such limits, but the walk keeps what is behind and ahead of it as text. */
FIBER_TEST(links_that_outgrow_the_walk_are_refused)
{
    IN_SCRATCH;
    static char target[PATH_MAX - 100] = "long/", name[NAME_MAX + 1];
    memset(target + strlen("long/"), '/', sizeof target - sizeof "long/");
    memset(name, 'n', NAME_MAX);
    int top = plant_tree();
    if (symlink(target, "top/long") == 0) /* some file systems take only short targets */
        CHECK_EQ(look(faden__walk_beneath, top, "long", 0), -ENAMETOOLONG);

    /* Each level has a link to the next, so a short path leads deeper than PATH_MAX. */
    enum {
        LEVELS = PATH_MAX / NAME_MAX + 1
    };
    char path[2 * LEVELS + 1] = "";
    int levels[LEVELS + 1] = {top};
    for (size_t i = 0; i < LEVELS; i++) {
        REQUIRE(mkdirat(levels[i], name, 0700) == 0 && symlinkat(name, levels[i], "n") == 0);
        levels[i + 1] = openat(levels[i], name, O_RDONLY | O_CLOEXEC);
        memcpy(path + 2 * i, "n/", sizeof "n/");
    }
    CHECK_EQ(look(faden__walk_beneath, top, path, 0), -ENAMETOOLONG);
    CHECK_EQ(look(faden__walk_beneath, top, "n/n/../../page", 0), 'P');
    for (size_t i = LEVELS; i-- > 0;) {
        close(levels[i + 1]);
        REQUIRE(unlinkat(levels[i], "n", 0) == 0 && unlinkat(levels[i], name, AT_REMOVEDIR) == 0);
    }
    faden_close(top);
}

FIBER_TEST(both_ways_agree_on_random_paths_and_neither_escapes)
{
    static const char *const names[] = {"a",    "a",  "b",   "..",     "..",  ".",      "page",
                                        "deep", "up", "top", "outdir", "out", "secret", "inner"};
    IN_SCRATCH;
    int top = plant_tree();
    unsigned seed = 1;
    for (int round = 0; round < 2000; round++) {
        char path[64], *end = path;
        for (int depth = 1 + rand_r(&seed) % 5; depth > 0; depth--) {
            end = stpcpy(end, names[(size_t)rand_r(&seed) % (sizeof names / sizeof *names)]);
            end = stpcpy(end, depth > 1 ? "/" : "");
        }
        int found = look(faden__walk_beneath, top, path, 0);
        if (!CHECK(found != 'S') || !CHECK_EQ(found, look(faden_open_beneath, top, path, 0)))
            printf("# for \"%s\"\n", path);
    }
    faden_close(top);
}
