#include "posix/compare.h"

enum {
    MOST_SIGHTINGS = 64,
    SIGHTING_SIZE = 160
};

static struct run {
    bool is_intercepted;
    size_t count;
    char sightings[MOST_SIGHTINGS][SIGHTING_SIZE];
} runs[2], *run;

static struct {
    faden_fn *fn;
    void *arg;
    faden_fiber *fiber;
    struct thread thread;
} peer;

void see(long long value, const char *expression)
{
    const int error = errno;
    REQUIRE(run->count < MOST_SIGHTINGS);
    snprintf(run->sightings[run->count++], SIGHTING_SIZE, "%.100s: %lld, errno %d", expression,
             value, error);
}

static int be_the_peer(void *unused)
{
    (void)unused;
    FADEN_INTERCEPT();
    usleep(1000);
    return peer.fn(peer.arg);
}

int await_peer(void)
{
    if (!peer.fn)
        return 0;
    const int result = run->is_intercepted ? faden_join(peer.fiber) : join_thread(&peer.thread);
    peer.fn = NULL;
    return result;
}

void meanwhile(faden_fn *fn, void *arg)
{
    await_peer();
    peer.fn = fn;
    peer.arg = arg;
    if (run->is_intercepted)
        peer.fiber = spawn(be_the_peer, NULL);
    else
        start_thread(&peer.thread, be_the_peer, NULL);
}

static void record(struct run *into, bool is_intercepted, void (*scenario)(void))
{
    run = into;
    run->is_intercepted = is_intercepted;
    run->count = 0;
    scenario();
    await_peer();
}

static int record_libcs(void *scenario)
{
    record(&runs[0], false, *(void (**)(void))scenario);
    return 0;
}

/* libc's run needs a new thread. The kernel may interrupt a call on one that has had a ring. */
void compare(void (*scenario)(void))
{
    struct thread thread;
    start_thread(&thread, record_libcs, &scenario);
    join_thread(&thread);
    if (runs[0].count == 0)
        SKIP("the scenario cannot run on this system");

    FADEN_INTERCEPT();
    record(&runs[1], true, scenario);

    CHECK_EQ(runs[1].count, runs[0].count);
    for (size_t i = 0; i < runs[0].count; i++)
        CHECK_STR(runs[1].sightings[i], runs[0].sightings[i]);
}

int write_hello(void *fd)
{
    return (int)write(*(int *)fd, "hello", 5);
}

int shut_down(void *fd)
{
    return shutdown(*(int *)fd, SHUT_WR);
}

int read_to_the_end(void *fd)
{
    unsigned char bytes[8192];
    size_t done = 0;
    for (ssize_t size; (size = read(*(int *)fd, bytes, sizeof bytes)) > 0; done += (size_t)size)
        if (!is_pattern(bytes, (size_t)size, done))
            return -EILSEQ;
    return (int)done;
}

struct link blocking_link(void)
{
    const struct port port = listening_port();
    const int near = plain_client(&port), far = accept(port.fd, NULL, NULL);
    REQUIRE(far >= 0 && close(port.fd) == 0);
    set_option(far, IPPROTO_TCP, TCP_NODELAY, 1);
    return (struct link){near, far};
}

bool parks(void (*fn)(void))
{
    faden_counters before, after;
    REQUIRE(faden_worker_counters(faden_worker_index(), &before) == 0);
    fn();
    REQUIRE(faden_worker_counters(faden_worker_index(), &after) == 0);
    return after.switches != before.switches;
}

static void nap(void)
{
    nanosleep(&(struct timespec){.tv_nsec = 1000}, NULL);
}

bool sleeping_parks(void)
{
    return parks(nap);
}

void init_mutex(pthread_mutex_t *mutex, int type)
{
    pthread_mutexattr_t attributes;
    REQUIRE(pthread_mutexattr_init(&attributes) == 0);
    REQUIRE(pthread_mutexattr_settype(&attributes, type) == 0);
    REQUIRE(pthread_mutex_init(mutex, &attributes) == 0);
    pthread_mutexattr_destroy(&attributes);
}
