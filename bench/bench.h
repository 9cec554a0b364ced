/* What the benchmark programs share, in C and in C++.
 *
 * A timed program stays alive between rounds. For each line of its input, which holds a length in
 * nanoseconds, it works for that long and prints the operations done and the nanoseconds taken. */
#ifndef BENCH_H
#define BENCH_H

#include <errno.h>
#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include <netinet/in.h>

enum {
    EXIT_SKIP = 77,         /* this system cannot run the program; the driver reports why */
    BATCH = 10000,          /* operations between two looks at the clock */
    FETCH_BATCH = 2000,     /* the same, for HTTP requests */
    ECHO_BUFFER = 16 * 1024 /* the most that any echo server reads at once */
};

__attribute__((noreturn)) static inline void quit(int status, const char *what, const char *why)
{
    fprintf(stderr, "%s: %s\n", what, why);
    exit(status);
}

/* For calls that fail with a negative errno. */
static inline int must(int result, const char *what)
{
    if (result < 0)
        quit(EXIT_FAILURE, what, strerror(-result));
    return result;
}

/* For calls that fail with -1 and set errno. */
static inline int must_posix(int result, const char *what)
{
    return must(result < 0 ? -errno : result, what);
}

static inline void *must_allocate(size_t count, size_t size)
{
    void *memory = calloc(count, size);

    if (!memory)
        quit(EXIT_FAILURE, "calloc", strerror(ENOMEM));
    return memory;
}

static inline size_t parse_count(const char *text)
{
    char *end;
    long count = strtol(text, &end, 10);

    if (count <= 0 || (*end && *end != '\n'))
        quit(EXIT_FAILURE, text, "not a positive number");
    return (size_t)count;
}

static inline int64_t now(void)
{
    struct timespec time;

    clock_gettime(CLOCK_MONOTONIC, &time);
    return (int64_t)time.tv_sec * 1000000000 + time.tv_nsec;
}

/* Wait until the driver asks for a round. Returns its length, or 0 when there are no more. */
static inline int64_t next_round(void)
{
    char line[32];

    fflush(stdout);
    return fgets(line, sizeof line, stdin) ? (int64_t)parse_count(line) : 0;
}

/* Fill each round with calls of batch, which returns how many operations it did.
 *
 * No floating point here: it sets status flags, and a switch between contexts whose flags differ
 * can be several times slower, for faden and peers alike. */
static inline void time_rounds(size_t (*batch)(void))
{
    for (int64_t length = next_round(); length; length = next_round()) {
        int64_t start = now(), elapsed;
        uint64_t operations = 0;

        do {
            operations += batch();
            elapsed = now() - start;
        } while (elapsed < length);
        printf("%" PRIu64 " %" PRId64 "\n", operations, elapsed);
    }
}

/* The size in bytes on the line of /proc/self/status that starts with label. */
static inline int64_t memory_figure(const char *label)
{
    FILE *status = fopen("/proc/self/status", "re");
    char line[256];
    int64_t kibibytes = 0;

    if (!status)
        quit(EXIT_SKIP, "/proc/self/status", strerror(errno));
    while (fgets(line, sizeof line, status))
        if (strncmp(line, label, strlen(label)) == 0)
            kibibytes = strtol(line + strlen(label), NULL, 10);
    fclose(status);
    return kibibytes * 1024;
}

static inline struct sockaddr_in loopback(uint16_t port)
{
    struct sockaddr_in address;

    memset(&address, 0, sizeof address);
    address.sin_family = AF_INET;
    address.sin_port = htons(port);
    address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    return address;
}

#endif
