/* Files: `files read PATH FIBERS` makes random 4 KiB reads with O_DIRECT, and
 * `files append PATH FIBERS` appends lines of 100 bytes. */
#include "../bench.h"

#include <faden.h>

enum {
    BLOCK = 4096,
    LINE = 100,
    EACH = 200 /* operations of one fiber in a batch */
};

static int file;
static size_t fibers;
static uint64_t blocks, draws;
static faden_fn *work;

static int read_blocks(void *unused)
{
    _Alignas(BLOCK) char block[BLOCK];

    (void)unused;
    for (int i = 0; i < EACH; i++) {
        uint64_t number = (++draws * UINT64_C(0x9e3779b97f4a7c15) >> 32) % blocks;
        if (must((int)faden_pread(file, block, BLOCK, (int64_t)number * BLOCK), "read") != BLOCK)
            quit(EXIT_FAILURE, "read", "is short");
    }
    return 0;
}

static int append_lines(void *unused)
{
    static const char line[LINE];

    (void)unused;
    for (int i = 0; i < EACH; i++)
        must((int)faden_write(file, line, LINE), "append");
    return 0;
}

static size_t batch(void)
{
    faden_group group = {0};

    for (size_t i = 0; i < fibers; i++)
        must(faden_group_spawn(&group, NULL, work, NULL), "faden_group_spawn");
    must(faden_group_wait(&group), "faden_group_wait");
    return fibers * EACH;
}

static int run(void *arg)
{
    char **argv = arg;
    bool reads = strcmp(argv[1], "read") == 0;
    faden_file_info info;

    file = faden_open(argv[2], reads ? O_RDONLY | O_DIRECT : O_WRONLY | O_APPEND, 0);
    if (file == -EINVAL)
        quit(EXIT_SKIP, argv[2], "its file system has no O_DIRECT");
    must(faden_fstat(must(file, argv[2]), &info), "faden_fstat");
    blocks = (uint64_t)info.size / BLOCK;
    fibers = parse_count(argv[3]);
    work = reads ? read_blocks : append_lines;
    time_rounds(batch);
    return faden_close(file);
}

int main(int argc, char **argv)
{
    if (argc != 4)
        quit(EXIT_FAILURE, argv[0], "needs read|append PATH FIBERS");
    return must(faden_run(NULL, run, argv), "faden_run");
}
