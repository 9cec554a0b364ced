/* faden_run: workers, their back end and the signals, put together and taken apart again. */
#include "base/libc.h"
#include "debug/module.h"
#include "debug/monitor.h"
#include "debug/overflow.h"
#include "io/backend/backend.h"
#include "offload/pool.h"
#include "runtime/config.h"
#include "runtime/cpus.h"
#include "runtime/stop.h"
#include "sched/deadlock.h"
#include "sched/scheduler.h"
#include "sched/spawn.h"
#include "sim/backend.h"

#include <faden/version.h>

#include <faden/error.h>

#include <semaphore.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    REASON_SIZE = 160
};

struct run {
    struct faden__runtime runtime;
    const char *reason;

    /* Workers start one at a time, each on its own thread, and report here. */
    int started;
    sem_t reported;
    int error;
    const char *failed_step;
    bool backend_failed;
};

static __thread char reason[REASON_SIZE];

static struct run *run_of(const struct faden__worker *worker)
{
    return FADEN__CONTAINER(worker->runtime, struct run, runtime);
}

static int start_backend(struct faden__backend **out, struct faden__worker *worker,
                         const char **step)
{
    if (worker->runtime->config.backend == FADEN_BACKEND_SIMULATED)
        return faden__sim_start(out, worker, step);
    if (worker->runtime->config.backend == FADEN_BACKEND_EPOLL)
        return faden__epoll_start(out, worker, step);
    if (faden__under_valgrind()) {
        *step = "valgrind cannot follow io_uring";
        return -ENOSYS;
    }
#ifdef HAVE_LIBURING
    return faden__uring_start(out, worker, step);
#else
    *step = "faden was built without liburing";
    return -ENOSYS;
#endif
}

/* On the worker's own thread, since that is whom a ring and a signal stack belong to. */
static int prepare_worker(struct faden__worker *worker)
{
    struct faden__backend *backend = NULL;
    const char *step = NULL;

    worker->thread = pthread_self();
    int error = start_backend(&backend, worker, &step);
    if (error) {
        run_of(worker)->failed_step = step;
        run_of(worker)->backend_failed = true;
        return error;
    }
    worker->loop = &backend->loop;
    error = faden__overflow_watch();
    if (error)
        run_of(worker)->failed_step = "installing the stack overflow handler";
    return error;
}

#pragma weak faden__posix_run

static void run_worker(struct faden__worker *worker)
{
    if (faden__posix_run)
        faden__posix_run(FADEN_VERSION, worker, faden__worker_run);
    else
        faden__worker_run(worker);
}

static void *worker_thread(void *argument)
{
    struct faden__worker *worker = argument;
    int error = run_of(worker)->error = prepare_worker(worker);
    sem_post(&run_of(worker)->reported);
    if (!error) {
        run_worker(worker);
        faden__overflow_unwatch();
    }
    return NULL;
}

static int start_thread(struct run *run, struct faden__worker *worker)
{
    pthread_t thread;
    int error = faden__start_thread(&thread, worker_thread, worker);
    if (error) {
        run->failed_step = "pthread_create";
        return -error;
    }
    while (sem_wait(&run->reported))
        continue;
    if (run->error)
        pthread_join(thread, NULL);
    return run->error;
}

static int start_workers(struct run *run)
{
    for (; run->started < run->runtime.count; run->started++) {
        struct faden__worker *worker = &run->runtime.workers[run->started];
        int error = run->started ? start_thread(run, worker) : prepare_worker(worker);
        if (error)
            return error;
    }
    return 0;
}

static void release_workers(struct run *run)
{
    struct faden__worker *workers = run->runtime.workers;
    for (int i = 1; i < run->started; i++)
        pthread_join(workers[i].thread, NULL);
    if (run->started)
        faden__overflow_unwatch();
    faden__await_visitors(&run->runtime);
    for (int i = 0; i < run->runtime.count; i++)
        faden__worker_destroy(&workers[i]);
}

/* The main fiber keeps a second reference, so that it can be cancelled and read at any time. */
static int start_main(struct faden__runtime *runtime, faden_fn *fn, void *arg)
{
    struct faden__worker *first = &runtime->workers[0];
    faden_spawn_options options = {.name = "main"};

    int error = faden__fiber_new(&runtime->main, first, &options, fn, arg);
    if (error)
        return error;
    runtime->main->references++;
    faden__fiber_start(runtime->main);
    return 0;
}

/* Returns an error only if the main fiber has not run. */
static int run_workers(struct run *run, faden_fn *fn, void *arg, int *result)
{
    struct faden__runtime *runtime = &run->runtime;
    struct faden__stopper stopper = {0};
    struct faden__monitor monitor = {0};

    for (int i = 0; i < runtime->count; i++)
        faden__worker_init(&runtime->workers[i], runtime, i);
    int error = start_workers(run);
    if (!error)
        error = faden__monitor_start(&monitor, runtime);
    if (!error && runtime->config.stop_on_signal)
        error = faden__stopper_start(&stopper, runtime);
    if (!error)
        error = start_main(runtime, fn, arg);

    faden__drop_activity(runtime);
    if (!error) {
        run_worker(&runtime->workers[0]);
        *result = runtime->main->exit_result;
    }
    faden__stopper_end(&stopper);
    faden__monitor_end(&monitor);
    release_workers(run);
    return error;
}

/* Like run_workers, and tells in *backend_failed whether another back end is worth a try. */
static int run_on(const faden_config *config, faden_fn *fn, void *arg, int *result,
                  bool *backend_failed)
{
    size_t size = (size_t)config->workers * sizeof(struct faden__worker);
    struct run run = {
        .runtime = {.config = *config,
                    .workers = aligned_alloc(_Alignof(struct faden__worker), size),
                    .count = config->workers,
                    .may_spin =
                        faden__cpus_allowed() >= (config->workers > 2 ? config->workers : 2),
                    .activity = 1, /* until the main fiber is on its way */
                    .dormant_lock = PTHREAD_MUTEX_INITIALIZER},
        .reason = reason,
    };
    if (!run.runtime.workers)
        return -ENOMEM;

    sem_init(&run.reported, 0, 0);
    int error = run_workers(&run, fn, arg, result);
    sem_destroy(&run.reported);
    pthread_mutex_destroy(&run.runtime.dormant_lock);
    free(run.runtime.workers);

    *backend_failed = run.backend_failed;
    if (run.failed_step)
        (void)snprintf(reason, sizeof reason, "%s: %s", run.failed_step, strerror(-error));
    return error;
}

static void forget_parent(void)
{
    faden__this_worker = NULL;
    faden__descriptors_after_fork();
    faden__deadlock_after_fork();
    faden__overflow_after_fork();
    faden__monitor_after_fork();
    faden__modules_unlock();
}

static int fork_handler_error;

/* At load time, since faden_listen and faden_close use the descriptor table outside any run. */
__attribute__((constructor)) static void watch_for_forks(void)
{
    fork_handler_error = -pthread_atfork(faden__modules_lock, faden__modules_unlock, forget_parent);
}

int faden_run(const faden_config *config, faden_fn *fn, void *arg)
{
    if (faden__this_worker)
        return -EBUSY;
    reason[0] = '\0';
    faden_config resolved = config ? *config : (faden_config){0};
    int error = fn ? faden__config_resolve(&resolved) : -EINVAL;
    if (error || (error = fork_handler_error))
        return error;
    if (resolved.backend == FADEN_BACKEND_EPOLL)
        strcpy(reason, "epoll was asked for");
    if (resolved.backend == FADEN_BACKEND_SIMULATED)
        strcpy(reason, "a simulation was asked for");

    int result = 0;
    bool backend_failed = false;
    faden__pools_count_runtime(+1);
    error = run_on(&resolved, fn, arg, &result, &backend_failed);
    if (backend_failed && resolved.backend == FADEN_BACKEND_AUTO) {
        resolved.backend = FADEN_BACKEND_EPOLL;
        error = run_on(&resolved, fn, arg, &result, &backend_failed);
    }
    faden__pools_count_runtime(-1);
    faden__pools_retire_idle();
    return error ? error : result;
}

const char *faden_backend_name(void)
{
    return faden__this_worker ? faden__backend_of(faden__this_worker)->name : NULL;
}

const char *faden_backend_reason(void)
{
    return faden__this_worker ? run_of(faden__this_worker)->reason : reason;
}
