/* Correct programs, on which no sanitizer and no valgrind may say a word. */
#include "scenario.h"

#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <sys/socket.h>
#include <unistd.h>

enum {
    FIBERS = 6,
    ROUNDS = 100
};

struct shared {
    faden_chan *chan;
    faden_mutex mutex;
    faden_cond changed;
    faden_sem sem;
    long total;
    int pair[2];
};

static int produce(void *argument)
{
    struct shared *shared = argument;
    for (int i = 0; i < ROUNDS; i++) {
        long *item = malloc(sizeof *item);
        MUST(item);
        *item = 1;
        MUST(faden_chan_send(shared->chan, &item) == 0);
    }
    return 0;
}

static int consume(void *argument)
{
    struct shared *shared = argument;
    for (int i = 0; i < ROUNDS; i++) {
        long *item;
        MUST(faden_chan_recv(shared->chan, &item) == 0);
        faden_mutex_lock(&shared->mutex);
        shared->total += *item;
        faden_yield();
        faden_cond_broadcast(&shared->changed);
        faden_mutex_unlock(&shared->mutex);
        free(item);
    }
    return 0;
}

static void *produce_on_a_thread(void *shared)
{
    produce(shared);
    return NULL;
}

static void trade(size_t capacity)
{
    struct shared shared = {0};
    faden_group group = {0};
    pthread_t thread;

    MUST(faden_chan_new(&shared.chan, sizeof(long *), capacity) == 0);
    MUST(pthread_create(&thread, NULL, produce_on_a_thread, &shared) == 0);
    start(&group, "consumer", 1, consume, &shared);
    for (int i = 0; i < FIBERS; i++) {
        start(&group, "producer", i, produce, &shared);
        start(&group, "consumer", i + 1, consume, &shared);
    }
    faden_mutex_lock(&shared.mutex);
    while (shared.total < (FIBERS + 1L) * ROUNDS)
        MUST(faden_cond_wait(&shared.changed, &shared.mutex) == 0);
    faden_mutex_unlock(&shared.mutex);
    MUST(faden_group_wait(&group) == 0);
    pthread_join(thread, NULL);
    faden_chan_free(shared.chan);
}

static int channels_and_locks(void *unused)
{
    (void)unused;
    trade(0);
    trade(4);
    return 0;
}

static int add_one(void *number)
{
    ++*(long *)number;
    return 0;
}

static int offload_often(void *unused)
{
    long number = 0;
    (void)unused;
    for (int i = 0; i < ROUNDS / 5; i++) {
        MUST(faden_offload(add_one, &number) == 0);
        faden_fiber *child;
        MUST(faden_spawn_with(&child, &(faden_spawn_options){.worker = FADEN_ANY_WORKER}, add_one,
                              &number) == 0);
        MUST(faden_join(child) == 0 && number == 2L * (i + 1));
    }
    return 0;
}

static int sleep_for_ever(void *unused)
{
    (void)unused;
    return faden_sleep(FADEN_FOREVER);
}

OWN_FRAME static int descend(int depth, const char *above)
{
    char local[100];
    memset(local, above[0], sizeof local);
    if (depth > 0)
        return descend(depth - 1, local) + local[depth];
    FADEN_TIMEOUT(60 * FADEN_SEC);
    faden_group open = {0};
    start(&open, "left behind", 1, sleep_for_ever, NULL);
    faden_yield();
    faden_exit(0);
}

/* Its array lies where the last user of the stack left its red zones. */
static int exit_from_depth(void *unused)
{
    char wide[8000];
    (void)unused;
    memset(wide, 1, sizeof wide);
    return descend(wide[0] + (int)((uintptr_t)wide >> 20) % 30, wide);
}

static int in_waves(faden_fn *fn, int waves)
{
    faden_group group = {0};
    for (int wave = 0; wave < waves; wave++) {
        for (int i = 0; i < FIBERS; i++)
            start(&group, NULL, i, fn, NULL);
        MUST(faden_group_wait(&group) == 0);
    }
    return 0;
}

static int offload(void *unused)
{
    (void)unused;
    return in_waves(offload_often, 1);
}

static int exits(void *unused)
{
    (void)unused;
    return in_waves(exit_from_depth, 10);
}

static int answer(void *argument)
{
    struct shared *shared = argument;
    char byte;
    while (faden_read(shared->pair[1], &byte, 1) == 1) {
        shared->total++;
        MUST(faden_write(shared->pair[1], &byte, 1) == 1);
    }
    return 0;
}

/* Only the socket orders the two workers' use of total. */
static int sockets(void *unused)
{
    struct shared shared = {0};
    faden_group group = {0};
    char byte = 'x';
    (void)unused;
    MUST(socketpair(AF_UNIX, SOCK_STREAM, 0, shared.pair) == 0);
    start(&group, "answerer", 1, answer, &shared);
    for (int i = 0; i < ROUNDS; i++) {
        char reply;
        MUST(faden_write(shared.pair[0], &byte, 1) == 1);
        MUST(faden_read(shared.pair[0], &reply, 1) == 1 && reply == byte && shared.total == i + 1);
    }
    faden_close(shared.pair[0]);
    MUST(faden_group_wait(&group) == 0);
    return faden_close(shared.pair[1]);
}

static int hold_memory(void *parked)
{
    char *volatile only_here[2] = {malloc(100), NULL};
    char *in_a_register = strdup("kept");
    faden_sem_post(parked, 1);
    faden_sleep(FADEN_FOREVER);
    free(only_here[0]);
    free(in_a_register);
    return 0;
}

static int hold_memory_busily(void *parked)
{
    faden_sem_post(parked, 1);
    for (int status = 0; !status;) {
        void *volatile brief = malloc(10);
        status = faden_yield();
        free(brief);
    }
    return 0;
}

static int exit_in_mid_run(void *unused)
{
    static faden_sem parked;
    faden_group group = {0};
    (void)unused;
    for (int i = 0; i < FIBERS; i++) {
        start(&group, "holder", i, i < 4 ? hold_memory : hold_memory_busily, &parked);
        faden_sem_wait(&parked);
    }
    exit(EXIT_SUCCESS);
}

static int dump(void *unused)
{
    faden_sem parked = {0};
    FADEN_GROUP(group);
    int fd = open("/dev/null", O_WRONLY);
    (void)unused;
    for (int i = 0; i < FIBERS; i++) {
        start(&group, "holder", i, hold_memory, &parked);
        faden_sem_wait(&parked);
    }
    MUST(faden_dump(fd) == 0);
    return close(fd);
}

int main(int argc, char **argv)
{
    static const struct scenario scenarios[] = {
        {"one-worker", channels_and_locks, {0}},
        {"channels-and-locks", channels_and_locks, {.workers = 3}},
        {"offload", offload, {.workers = 3}},
        {"faden-exit", exits, {.workers = 2}},
        {"sockets", sockets, {.workers = 2}},
        {"exit-in-mid-run", exit_in_mid_run, {.workers = 2}},
        {"dump", dump, {.workers = 2, .dump_signal = SIGUSR1, .stall_threshold = 60 * FADEN_SEC}},
        {0},
    };
    char *volatile on_the_threads_stack = malloc(1);
    int status = play(scenarios, argc > 1 ? argv[1] : NULL);
    free(on_the_threads_stack);
    return status;
}
