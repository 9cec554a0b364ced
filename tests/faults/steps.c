#include "faults/steps.h"

#include "io/scratch.h"

#include <sys/stat.h>

enum {
    PIECE_SIZE = 100000
};

char pattern[PATTERN_SIZE];

__attribute__((constructor)) static void fill_pattern(void)
{
    for (size_t i = 0; i < sizeof pattern; i++)
        pattern[i] = (char)('0' + (i + i / 71 + i / 4096) % 75);
}

void put_site(void)
{
    REQUIRE(mkdir("site", 0700) == 0 && mkdir("site/pages", 0700) == 0);
    put_file("site/pages/data", pattern, sizeof pattern);
    put_file("site/pages/index.html", pattern, 100);
    REQUIRE(symlink("pages/data", "site/link") == 0);
}

int take_fd(void *fd)
{
    int number = *(int *)fd;
    *(int *)fd = -1;
    return number;
}

void release_fd(int *fd)
{
    if (*fd >= 0)
        NOTE(faden_close(take_fd(fd)));
}

void release_stream(faden_stream **stream)
{
    NOTE(faden_stream_close(*stream));
    *stream = NULL;
}

ssize_t at_least(size_t size, ssize_t result)
{
    return result >= 0 && (size_t)result < size ? -FADEN_ETRUNCATED : result;
}

int together(faden_fn *first, void *first_arg, faden_fn *second, void *second_arg)
{
    const faden_spawn_options far = {.worker = FADEN_WORKER(faden_worker_count() - 1)};
    FADEN_GROUP(both);
    TRY(faden_group_spawn(&both, NULL, first, first_arg));
    TRY(faden_group_spawn(&both, &far, second, second_arg));
    return TRY(faden_group_wait(&both));
}

int across(int ends[2], faden_fn *first, faden_fn *second)
{
    int result = together(first, &ends[0], second, &ends[1]);
    release_fd(&ends[0]);
    release_fd(&ends[1]);
    return result;
}

struct party {
    faden_fn *fn;
    void *arg;
};

static int take_part(void *arg)
{
    const struct party *party = arg;
    int result = party->fn(party->arg);
    NOTE(result == -ECANCELED ? 0 : result);
    return 0;
}

int against(faden_fn *server, void *server_arg, faden_fn *client, void *client_arg)
{
    struct party parties[] = {{server, server_arg}, {client, client_arg}};
    FADEN_GROUP(both);
    both.policy = FADEN_FIRST_SUCCESS;
    TRY(faden_group_spawn(&both, NULL, take_part, &parties[0]));
    TRY(faden_group_spawn(&both, NULL, take_part, &parties[1]));
    return TRY(faden_group_wait(&both));
}

const char *own_address(void)
{
    static __thread char address[FADEN_ADDRESS_SIZE];
    (void)snprintf(address, sizeof address, "unix:@faden-faults-%d", getpid());
    return address;
}

int connect_pair(int *client, int *server)
{
    OWNED_FD(listener);
    listener = TRY(faden_listen(own_address()));
    *client = TRY(faden_dial(own_address()));
    *server = TRY(faden_accept(listener, NULL, NULL));
    return 0;
}

int send_pattern(void *fd)
{
    CHECK_EQ(TRY(faden_write(*(int *)fd, pattern, sizeof pattern)), sizeof pattern);
    release_fd(fd);
    return 0;
}

static int expect(ssize_t (*take)(void *, void *, size_t), void *source)
{
    char piece[PIECE_SIZE];
    for (size_t done = 0;;) {
        size_t size = (size_t)TRY(take(source, piece, sizeof piece));
        if (size == 0)
            return TRY(done == sizeof pattern ? 0 : -FADEN_ETRUNCATED);
        REQUIRE(size <= sizeof pattern - done && memcmp(piece, pattern + done, size) == 0);
        done += size;
    }
}

static ssize_t take_from_fd(void *fd, void *buf, size_t size)
{
    return faden_read(*(const int *)fd, buf, size);
}

static ssize_t take_from_stream(void *stream, void *buf, size_t size)
{
    return faden_stream_read(stream, buf, size);
}

int expect_pattern(void *fd)
{
    return expect(take_from_fd, fd);
}

int expect_pattern_in(void *stream)
{
    return expect(take_from_stream, stream);
}
