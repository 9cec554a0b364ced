/* Running each seed of a simulation twice, and comparing the traces. */
#include "base/print.h"
#include "base/result.h"
#include "runtime/search.h"
#include "sim/backend.h"

#include <faden/sim.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum {
    DEFAULT_SEEDS = 10,
    DECOYS = 64
};

struct recording {
    faden_fn *test;
    void *arg;
    int fd;
    bool moves_heap;
};

/* Reads a trace one line at a time. */
struct reader {
    int fd;
    off_t offset;
    char line[FADEN__LINE_SIZE + 1]; /* empty at the end */
};

/* Both children start with the same memory, which a replay in a new process does not. So one of
 * them takes some blocks first, and a program that depends on its addresses is found out. */
static int record(void *arg)
{
    const struct recording *recording = arg;
    void *volatile decoys[DECOYS] = {0};
    for (size_t i = 0; recording->moves_heap && i < DECOYS; i++)
        decoys[i] = malloc(16 * i + 1);

    faden__sim_record(recording->fd);
    int result = recording->test(recording->arg);
    for (size_t i = 0; i < DECOYS; i++)
        free(decoys[i]);
    return result;
}

static int read_line(struct reader *reader)
{
    ssize_t size;
    do
        size = faden__outcome(pread(reader->fd, reader->line, FADEN__LINE_SIZE, reader->offset));
    while (size == -EINTR);
    if (size < 0)
        return (int)size;
    const char *end = memchr(reader->line, '\n', (size_t)size);
    size = end ? end - reader->line : size;
    reader->line[size] = '\0';
    reader->offset += size + 1;
    return 0;
}

static const char *event_in(const struct reader *reader)
{
    return reader->line[0] ? reader->line : "(no more events)";
}

/* Returns 0, -EPROTO after saying where they differ, or the error of a read. Where the time limit
 * stopped both runs, the machine's speed decided how far each got. */
static int compare(struct faden__search *search, const int fds[2], bool were_stopped)
{
    struct reader first = {.fd = fds[0]}, second = {.fd = fds[1]};
    for (unsigned long event = 1;; event++) {
        int error = read_line(&first);
        if (error || (error = read_line(&second)))
            return error;
        if (were_stopped && !(first.line[0] && second.line[0]))
            return 0;
        if (strcmp(first.line, second.line) != 0) {
            faden__say("two runs of one seed differ at event %lu:", event);
            faden__say("  first:  %s", event_in(&first));
            faden__say("  second: %s", event_in(&second));
            (void)snprintf(search->how, sizeof search->how, "two runs of it differ");
            return -EPROTO;
        }
        if (!first.line[0])
            return 0;
    }
}

static int run_recorded(struct faden__search *search, int fd, bool moves_heap)
{
    struct recording *recording = search->arg;
    recording->fd = fd;
    recording->moves_heap = moves_heap;
    return faden__search_once(search);
}

/* A test that fails is run again too, since whether its failure replays is what matters most. */
static int run_twice(struct faden__search *search, const int fds[2])
{
    int first = run_recorded(search, fds[0], false);
    if (first && !search->how[0])
        return first;
    const bool first_was_overdue = search->was_overdue;
    search->how[0] = '\0';
    int second = run_recorded(search, fds[1], true);
    if (second && !search->how[0])
        return second;
    int difference = compare(search, fds, first_was_overdue && search->was_overdue);
    if (difference || first == second)
        return difference ? difference : second;
    (void)snprintf(search->how, sizeof search->how, "two runs of it end differently");
    return -EPROTO;
}

static int try_seed(struct faden__search *search)
{
    int fds[2], result = 0;
    size_t count = 0;
    while (count < 2 && (result = (int)faden__outcome(memfd_create("trace", MFD_CLOEXEC))) >= 0)
        fds[count++] = result;
    if (count == 2)
        result = run_twice(search, fds);
    while (count)
        close(fds[--count]);
    return result;
}

int faden_sim_check_replay(const faden_search_options *options, faden_fn *test, void *arg)
{
    faden_search_options given = options ? *options : (faden_search_options){0};
    faden_config config = given.config ? *given.config : (faden_config){0};
    struct recording recording = {.test = test, .arg = arg};

    config.backend = FADEN_BACKEND_SIMULATED;
    given.config = &config;
    given.seeds = given.seeds ? given.seeds : DEFAULT_SEEDS;
    return faden__search(&given, test ? record : NULL, &recording, try_seed);
}
