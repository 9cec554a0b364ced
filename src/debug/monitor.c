#include "debug/monitor.h"

#include "base/libc.h"
#include "debug/dump.h"
#include "debug/leaks.h"
#include "debug/portrait.h"
#include "debug/sample.h"
#include "sched/clock.h"
#include "sched/deadlock.h"
#include "sched/report.h"

#include <faden/error.h>

#include <signal.h>
#include <stdlib.h>

#define MIN_INTERVAL FADEN_MS
#define MAX_INTERVAL (60 * FADEN_SEC)

enum {
    LOOKS_PER_THRESHOLD = 8
};

/* A worker counts its switches anyway, so to be watched costs it nothing. */
struct faden__progress {
    unsigned long switches;
    faden_time held; /* by one fiber, at least */
    bool reported;
};

static FADEN__ATOMIC(bool) is_dumping;

static void look_for_stall(struct faden__monitor *monitor, struct faden__worker *worker,
                           faden_time elapsed)
{
    struct faden__progress *progress = &monitor->progress[worker->index];
    unsigned long switches = faden__counted(&worker->counters.switches);
    if (switches != progress->switches || !faden__running_on(worker)) {
        *progress = (struct faden__progress){.switches = switches};
        return;
    }
    progress->held += elapsed;
    if (progress->held >= worker->runtime->config.stall_threshold && !progress->reported) {
        progress->reported = true;
        faden__report_stall(worker, switches, progress->held, &monitor->dismissed);
    }
}

static void wait_until(sem_t *semaphore, faden_time until)
{
#ifdef LACKS_SEM_CLOCKWAIT /* setting the system's time then moves one look for stalls */
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    until += now.tv_sec * FADEN_SEC + now.tv_nsec - faden__clock();
#endif
    struct timespec when = {.tv_sec = (time_t)(until / FADEN_SEC),
                            .tv_nsec = (long)(until % FADEN_SEC)};
#ifdef LACKS_SEM_CLOCKWAIT
    sem_timedwait(semaphore, &when);
#else
    sem_clockwait(semaphore, CLOCK_MONOTONIC, &when);
#endif
}

static void doze(struct faden__monitor *monitor, faden_time until)
{
    if (monitor->registration.runtime->config.stall_threshold)
        wait_until(&monitor->roused, until);
    else
        sem_wait(&monitor->roused);
}

/* One signal may rouse the monitors of several runtimes, so they take turns. */
static void dump(struct faden__monitor *monitor)
{
    while (atomic_exchange(&is_dumping, true)) {
        if (atomic_load(&monitor->dismissed))
            return;
        nanosleep(&(struct timespec){.tv_nsec = 10 * FADEN_MS}, NULL);
    }
    int error = faden__dump(monitor->registration.runtime, &monitor->dismissed);
    atomic_store(&is_dumping, false);
    if (error && error != -ECANCELED)
        faden__say("the dump failed: %s", faden_strerror(error));
}

static void *watch(void *argument)
{
    faden__count_helper_thread(+1);
    pthread_setname_np(pthread_self(), "faden-monitor");
    struct faden__monitor *monitor = argument;
    struct faden__runtime *runtime = monitor->registration.runtime;
    faden_time interval =
        faden__earlier(runtime->config.stall_threshold / LOOKS_PER_THRESHOLD, MAX_INTERVAL);
    interval = interval < MIN_INTERVAL ? MIN_INTERVAL : interval;

    for (bool last = false; !last;) {
        faden_time start = faden__clock();
        doze(monitor, start + interval);
        last = atomic_load(&monitor->dismissed);

        /* A much longer gap means that the whole process was stopped, which is no fiber's fault. */
        faden_time elapsed = faden__earlier(faden__clock() - start, 2 * interval);
        for (int i = 0; runtime->config.stall_threshold && i < runtime->count; i++)
            look_for_stall(monitor, &runtime->workers[i], elapsed);

        if (atomic_exchange(&monitor->dump_wanted, false))
            dump(monitor);
    }
    faden__count_helper_thread(-1);
    return NULL;
}

static void on_signal(struct faden__subscription *subscription, int number)
{
    struct faden__monitor *monitor =
        FADEN__CONTAINER(subscription, struct faden__monitor, subscription);
    (void)number;
    if (!atomic_exchange(&monitor->dump_wanted, true))
        sem_post(&monitor->roused);
}

/* The thread takes no signal but the dump's, which it gets even if all others have blocked it. */
static int start_thread(struct faden__monitor *monitor, int dump_signal)
{
    sigset_t blocked, before;
    sigfillset(&blocked);
    if (dump_signal)
        sigdelset(&blocked, dump_signal);
    pthread_sigmask(SIG_SETMASK, &blocked, &before);
    int error = faden__start_thread(&monitor->thread, watch, monitor);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return -error;
}

static void release(struct faden__monitor *monitor)
{
    faden__signal_unsubscribe(&monitor->subscription);
    sem_destroy(&monitor->roused);
    free(monitor->progress);
    monitor->progress = NULL;
}

int faden__monitor_start(struct faden__monitor *monitor, struct faden__runtime *runtime)
{
    int dump_signal = runtime->config.dump_signal;

    faden__register(&monitor->registration, runtime);
    faden__expect_leak_check();
    if (!dump_signal && !runtime->config.stall_threshold)
        return 0;
    monitor->progress = calloc((size_t)runtime->count, sizeof *monitor->progress);
    if (!monitor->progress)
        return -ENOMEM;
    sem_init(&monitor->roused, 0, 0);
    monitor->subscription.notify = on_signal;

    int error = dump_signal ? faden__signal_subscribe(&monitor->subscription, dump_signal) : 0;
    if (error || (error = start_thread(monitor, dump_signal)))
        release(monitor);
    return error;
}

void faden__monitor_end(struct faden__monitor *monitor)
{
    if (monitor->progress) {
        atomic_store(&monitor->dismissed, true);
        sem_post(&monitor->roused);
        pthread_join(monitor->thread, NULL);
        release(monitor);
    }
    faden__unregister(&monitor->registration);
}

void faden__monitor_after_fork(void)
{
    atomic_store(&is_dumping, false);
    faden__registry_after_fork();
    faden__sample_after_fork();
}
