/* Programs with one fault each, in a function NAME_here that a fiber calls from NAME_fiber. */
#include "scenario.h"

#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <unistd.h>

/* NOLINTBEGIN(clang-analyzer-*) */

#define FIBER(name)                                 \
    OWN_FRAME static int name##_fiber(void *arg)    \
    {                                               \
        faden_yield();                              \
        name##_here(arg);                           \
        KEEP_FRAME();                               \
        return 0;                                   \
    }                                               \
    static int name(void *unused)                   \
    {                                               \
        (void)unused;                               \
        return on_each_worker(#name, name##_fiber); \
    }

static volatile int past_the_end = 8, sink;
static int *volatile escaped;

static int on_each_worker(const char *name, faden_fn *fn)
{
    faden_group group = {0};
    int shared = 0;
    for (int i = 0; i < faden_worker_count(); i++)
        start(&group, name, i, fn, &shared);
    return faden_group_wait(&group);
}

OWN_FRAME static void use_after_free_here(void *unused)
{
    (void)unused;
    escaped = malloc(sizeof *escaped);
    free(escaped);
    faden_yield();
    sink = *escaped;
}
FIBER(use_after_free)

OWN_FRAME static void overrun_here(void *unused)
{
    int numbers[8] = {0};
    (void)unused;
    escaped = numbers;
    faden_yield();
    sink = escaped[past_the_end];
}
FIBER(overrun)

static void make_pair_with_input(int ends[2])
{
    if (socketpair(AF_UNIX, SOCK_STREAM, 0, ends) || write(ends[1], "sixteen bytes...", 16) != 16)
        abort();
}

/* The kernel makes these two, where the sanitizer cannot look if they go through a ring. */
OWN_FRAME static void long_read_here(void *unused)
{
    int ends[2];
    (void)unused;
    make_pair_with_input(ends);
    sink = (int)faden_read(ends[0], escaped = malloc(8), 2 * (size_t)past_the_end);
}
FIBER(long_read)

static int keep_company(void *unused)
{
    (void)unused;
    return 0;
}

OWN_FRAME static void long_write_here(void *unused)
{
    int ends[2];
    struct iovec parts[] = {{"head", 4}, {escaped = calloc(8, 1), 2 * (size_t)past_the_end}};
    (void)unused;
    make_pair_with_input(ends);
    faden_spawn(NULL, keep_company, NULL); /* with company, a write goes through the ring */
    sink = (int)faden_writev(ends[0], parts, 2);
}
FIBER(long_write)

OWN_FRAME static void lend_a_local(void)
{
    int local = 1;
    escaped = &local;
    faden_yield();
    sink = local;
}

OWN_FRAME static void use_after_return_here(void *unused)
{
    (void)unused;
    lend_a_local();
    sink = *escaped;
}
FIBER(use_after_return)

OWN_FRAME static void uninitialised_here(void *unused)
{
    int never_set;
    (void)unused;
    escaped = &never_set;
    faden_yield();
    if (*escaped == 42)
        puts("what luck");
}
FIBER(uninitialised)

OWN_FRAME static void leak_here(void *unused)
{
    (void)unused;
    for (int i = 0; i < 10; i++)
        escaped = malloc(77);
}
FIBER(leak)

static int leak_and_exit(void *unused)
{
    leak(unused);
    exit(EXIT_SUCCESS);
}

/* Relaxed atomics make the two overlap, and order nothing. */
OWN_FRAME static void race_here(void *shared)
{
    static atomic_int arrived, done;
    int turn = atomic_fetch_add_explicit(&arrived, 1, memory_order_relaxed);
    while (atomic_load_explicit(&arrived, memory_order_relaxed) < 2 ||
           atomic_load_explicit(&done, memory_order_relaxed) < turn)
        continue;
    ++*(volatile int *)shared;
    atomic_fetch_add_explicit(&done, 1, memory_order_relaxed);
    while (atomic_load_explicit(&done, memory_order_relaxed) < 2)
        continue;
}
FIBER(race)

OWN_FRAME static void spin_here(void *unused)
{
    (void)unused;
    for (faden_time end = faden_now() + 400 * FADEN_MS; faden_now() < end;)
        for (int i = 0; i < 100000; i++)
            sink = i;
}
FIBER(spin)

/* The fiber that has the lock can never run again to release it. */
OWN_FRAME static void lock_here(void *unused)
{
    static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    (void)unused;
    pthread_mutex_lock(&mutex);
    faden_sleep(FADEN_MS);
    pthread_mutex_unlock(&mutex);
}
FIBER(lock)

static int lock_twice(void *unused)
{
    FADEN_GROUP(group);
    start(&group, "holder", 0, lock_fiber, NULL);
    return lock(unused);
}

OWN_FRAME static void wait_here(faden_sem *parked, int ticket)
{
    faden_sem never = {0};
    FADEN_TIMEOUT(600 * FADEN_SEC);
    faden_sem_post(parked, 1);
    faden_sem_wait(&never);
    sink = ticket;
}

OWN_FRAME static int wait_fiber(void *parked)
{
    wait_here(parked, 4711);
    KEEP_FRAME();
    return 0;
}

OWN_FRAME static void crash_here(void *unused)
{
    (void)unused;
    abort();
}
FIBER(crash)

/* Each worker's second fiber runs only once its first has parked. */
static int crash_in_company(void *unused)
{
    static faden_sem parked;
    FADEN_GROUP(group);
    (void)unused;
    for (int i = 0; i < 2; i++) {
        start(&group, "waiter", i, wait_fiber, &parked);
        faden_sem_wait(&parked);
    }
    start(&group, "crasher", 1, crash_fiber, NULL);
    return faden_group_wait(&group);
}

/* NOLINTEND(clang-analyzer-*) */

int main(int argc, char **argv)
{
    static const struct scenario scenarios[] = {
        {"use_after_free", use_after_free, {0}},
        {"overrun", overrun, {0}},
        {"long_read", long_read, {0}},
        {"long_write", long_write, {0}},
        {"use_after_return", use_after_return, {0}},
        {"uninitialised", uninitialised, {0}},
        {"leak", leak, {0}},
        {"leak_and_exit", leak_and_exit, {0}},
        {"race", race, {.workers = 2}},
        {"spin", spin, {0}},
        {"stalled_spin", spin, {.stall_threshold = 50 * FADEN_MS}},
        {"lock", lock_twice, {.stall_threshold = 50 * FADEN_MS, .dump_signal = SIGUSR1}},
        {"crash", crash, {0}},
        {"crash_in_company", crash_in_company, {.workers = 2}},
        {0},
    };
    return play(scenarios, argc > 1 ? argv[1] : NULL);
}
