/* What libfaden-posix adds to a call that a fiber makes outside any block: faden-outside
 * read|mutex.
 *
 * Short batches through libfaden-posix and straight to libc take turns. A round's answer is the
 * number of calls in a batch, and the median of the nanoseconds by which the first kind took
 * longer.
 */
#include "../bench.h"

#include <faden.h>
#include <faden/posix.h>

#include <dlfcn.h>
#include <pthread.h>
#include <unistd.h>

enum {
    CALLS = 1000,
    MOST_PAIRS = 4096
};

struct calls {
    ssize_t (*read)(int fd, void *buf, size_t size);
    int (*lock)(pthread_mutex_t *mutex);
    int (*unlock)(pthread_mutex_t *mutex);
};

static bool reads;

/* The read fails at once, which makes it the shortest that there is. */
__attribute__((noinline)) static int64_t time_batch(const volatile struct calls *calls)
{
    static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

    const int64_t start = now();
    for (size_t i = 0; i < CALLS && reads; i++)
        calls->read(-1, NULL, 0);
    for (size_t i = 0; i < CALLS && !reads; i += 2) {
        calls->lock(&mutex);
        calls->unlock(&mutex);
    }
    return now() - start;
}

static int by_size(const void *a, const void *b)
{
    return (*(const int64_t *)a > *(const int64_t *)b) -
           (*(const int64_t *)a < *(const int64_t *)b);
}

static struct calls calls_in(void *library)
{
    return (struct calls){dlsym(library, "read"), dlsym(library, "pthread_mutex_lock"),
                          dlsym(library, "pthread_mutex_unlock")};
}

static int run(void *unused)
{
    static int64_t extra[MOST_PAIRS];

    (void)unused;
    const struct calls ours = calls_in(RTLD_DEFAULT),
                       libcs = calls_in(dlopen("libc.so.6", RTLD_NOW));
    faden_intercept_begin(); /* it aborts unless libfaden-posix is in effect */
    faden_intercept_end();
    for (int64_t length = next_round(); length; length = next_round()) {
        const int64_t end = now() + length;
        size_t pairs = 0;
        do
            extra[pairs++] = time_batch(&ours) - time_batch(&libcs);
        while (pairs < MOST_PAIRS && now() < end);
        qsort(extra, pairs, sizeof *extra, by_size);
        printf("%d %" PRId64 "\n", CALLS, extra[pairs / 2] > 0 ? extra[pairs / 2] : 1);
    }
    return 0;
}

/* A second worker makes the process threaded, as servers are. */
int main(int argc, char **argv)
{
    if (argc != 2)
        quit(EXIT_FAILURE, argv[0], "needs read|mutex");
    reads = strcmp(argv[1], "read") == 0;
    return must(faden_run(&(faden_config){.workers = 2}, run, NULL), "faden_run");
}
