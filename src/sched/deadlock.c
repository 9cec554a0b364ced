#include "sched/deadlock.h"

#include "sched/clock.h"
#include "sched/kernel-threads.h"
#include "sched/report.h"
#include "sched/wait.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

/* A thread that could have woken a fiber may end without doing so, hence the looking again. */
#define FIRST_LOOK (100 * FADEN_MS)
#define LOOK_INTERVAL FADEN_SEC

enum {
    MAX_LISTED = 100
};

static pthread_mutex_t helpers_lock = PTHREAD_MUTEX_INITIALIZER;
static long helper_threads;
static __thread bool is_helper;

void faden__count_helper_thread(int change)
{
    pthread_mutex_lock(&helpers_lock);
    helper_threads += change;
    pthread_mutex_unlock(&helpers_lock);
    is_helper = change > 0;
}

bool faden__is_helper_thread(void)
{
    return is_helper;
}

void faden__deadlock_after_fork(void)
{
    pthread_mutex_init(&helpers_lock, NULL);
    helper_threads = 0;
    is_helper = false;
}

/* A folder has a link from each folder in it, so this needs no descriptor, which the program might
 * notice. Returns 0 or less if /proc does not tell. */
static long threads_in_process(void)
{
    struct stat tasks;
    return stat("/proc/self/task", &tasks) ? 0 : (long)tasks.st_nlink - 2;
}

/* Without the kernel's own. One of those may start or end while they are counted, which must not
 * hide a thread of the program's. So the total is taken before and after, and the larger counts. */
static long threads_of_program(void)
{
    long before = threads_in_process(), kernels = faden__kernel_threads();
    long after = kernels ? threads_in_process() : before;
    return (before > after ? before : after) - kernels;
}

/* The caller holds dormant_lock, so no worker moves. Threads are counted before inboxes are read:
 * one that is gone by then has already posted whatever it was going to. */
static bool is_deadlocked(struct faden__runtime *runtime)
{
    if (runtime->dormant < runtime->count || atomic_load(&runtime->awaits_signal))
        return false;
    pthread_mutex_lock(&helpers_lock);
    bool alone = threads_of_program() == runtime->count + helper_threads;
    pthread_mutex_unlock(&helpers_lock);

    for (int i = 0; alone && i < runtime->count; i++)
        if (!faden__inbox_is_empty(&runtime->workers[i].inbox))
            return false;
    return alone;
}

static void report_wait(const struct faden__worker *worker, const struct faden_fiber *fiber)
{
    char wait[FADEN__LINE_SIZE / 2];
    (void)snprintf(wait, sizeof wait, "%s", fiber->wait ? fiber->wait->name : "its turn to run");
    if (!worker->simulator) {
        faden__say("  %s on worker %d waits for %s", faden__label(fiber).text, worker->index, wait);
    } else if (fiber == worker->current) {
        faden__say("  %s runs", faden__label(fiber).text);
    } else {
        if (fiber->wait)
            worker->simulator->explain_wait(fiber, wait, sizeof wait);
        faden__say("  %s waits for %s", faden__label(fiber).text, wait);
    }
}

void faden__report_waits(const struct faden__runtime *runtime)
{
    size_t count = 0;
    for (int i = 0; i < runtime->count; i++)
        FADEN__EACH(link, &runtime->workers[i].fibers)
            if (++count <= MAX_LISTED)
                report_wait(&runtime->workers[i],
                            FADEN__CONTAINER(link, struct faden_fiber, in_worker));
    if (count > MAX_LISTED)
        faden__say("  and %zu more", count - MAX_LISTED);
}

static _Noreturn void report(const struct faden__runtime *runtime)
{
    faden__say("deadlock: every fiber waits, and nothing can wake one");
    faden__report_waits(runtime);
    abort();
}

void faden__sleep_dormant(struct faden__worker *worker, faden_time timeout)
{
    struct faden__runtime *runtime = worker->runtime;

    pthread_mutex_lock(&runtime->dormant_lock);
    bool last = ++runtime->dormant == runtime->count && !atomic_load(&runtime->awaits_signal);
    faden_time patience = runtime->looked ? LOOK_INTERVAL : FIRST_LOOK;
    pthread_mutex_unlock(&runtime->dormant_lock);

    worker->loop->poll(worker->loop, last ? faden__earlier(timeout, patience) : timeout);

    pthread_mutex_lock(&runtime->dormant_lock);
    runtime->looked = last && faden__inbox_is_empty(&worker->inbox);
    if (runtime->looked && is_deadlocked(runtime))
        report(runtime);
    runtime->dormant--;
    pthread_mutex_unlock(&runtime->dormant_lock);
}
