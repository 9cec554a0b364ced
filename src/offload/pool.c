#include "offload/pool.h"

#include "base/libc.h"
#include "base/result.h"
#include "sched/clock.h"
#include "sched/deadlock.h"
#include "sched/spawn.h"
#include "sched/wait.h"

#include <signal.h>

#define DEFAULT_LINGER (5 * FADEN_SEC)

/* The record of a thread, which lies on its own stack. */
struct helper {
    pthread_t thread;
    pthread_cond_t roused;
    struct faden__pool *pool;
    struct faden__job *job; /* the next to run */
    bool dismissed;         /* somebody is joining it */
    struct faden__link in_idle;
};

/* One lock guards every pool, and the state of every job. */
static pthread_mutex_t pools_lock = PTHREAD_MUTEX_INITIALIZER;
static struct faden__list registry;
static int running_runtimes;

static void lock_pools(void)
{
    pthread_mutex_lock(&pools_lock);
}

static void unlock_pools(void)
{
    pthread_mutex_unlock(&pools_lock);
}

static void forget_threads_and_jobs(void)
{
    FADEN__EACH(link, &registry) {
        struct faden__pool *pool = FADEN__CONTAINER(link, struct faden__pool, in_registry);
        pool->threads = 0;
        pool->queued = pool->idle = (struct faden__list){0};
    }
    running_runtimes = 0;
    unlock_pools();
}

static int fork_handler_error;

/* At load time, so that no later shortage of memory can leave a child with the lock held. */
__attribute__((constructor)) static void watch_forks(void)
{
    fork_handler_error = -pthread_atfork(lock_pools, unlock_pools, forget_threads_and_jobs);
}

static struct faden__job *take_queued(struct faden__pool *pool)
{
    if (!pool->queued.first)
        return NULL;
    struct faden__job *job = FADEN__CONTAINER(pool->queued.first, struct faden__job, link);
    faden__list_remove(&pool->queued, &job->link);
    job->state = FADEN__JOB_RUNNING;
    return job;
}

/* The newest idler goes first, so that a light load lets the others retire. */
static struct helper *take_idle(struct faden__pool *pool)
{
    if (!pool->idle.last)
        return NULL;
    struct helper *helper = FADEN__CONTAINER(pool->idle.last, struct helper, in_idle);
    faden__list_remove(&pool->idle, &helper->in_idle);
    return helper;
}

static struct helper *take_spare(struct faden__pool *pool)
{
    return pool->keeps_threads && running_runtimes > 0 ? NULL : take_idle(pool);
}

/* When the system allows no more threads, the pools share those that they have. */
static void move_to(struct faden__pool *pool, struct helper *helper)
{
    helper->pool->threads--;
    helper->pool = pool;
    pool->threads++;
}

static struct helper *take_idle_from_any_pool(struct faden__pool *pool)
{
    FADEN__EACH(link, &registry) {
        struct helper *helper = take_spare(FADEN__CONTAINER(link, struct faden__pool, in_registry));
        if (helper) {
            move_to(pool, helper);
            return helper;
        }
    }
    return NULL;
}

/* A pool that has queued jobs and yet is below its limit has been refused a thread. */
static struct faden__job *take_queued_for_lack_of_threads(struct helper *helper)
{
    FADEN__EACH(link, &registry) {
        struct faden__pool *pool = FADEN__CONTAINER(link, struct faden__pool, in_registry);
        if (pool->queued.first && pool->threads < pool->limit) {
            move_to(pool, helper);
            return take_queued(pool);
        }
    }
    return NULL;
}

/* The helper is idle before the waiter wakes, so whatever the waiter does next finds it so. */
static void finish(struct helper *helper, struct faden__job *job)
{
    lock_pools();
    struct faden_fiber *waiter = job->waiter;
    job->state = FADEN__JOB_DONE;
    helper->job = take_queued(helper->pool);
    if (!helper->job && !helper->pool->keeps_threads)
        helper->job = take_queued_for_lack_of_threads(helper);
    if (!helper->job)
        faden__list_append(&helper->pool->idle, &helper->in_idle);
    unlock_pools();

    if (waiter)
        faden__wake(waiter, 0);
    else
        job->discard(job);
}

/* Returns NULL once the helper has left the pool. */
static struct faden__job *await_job(struct helper *helper)
{
    lock_pools();
    struct faden__pool *pool = helper->pool;
    faden_time end = faden__clock() + (pool->linger ? pool->linger : DEFAULT_LINGER);
    struct timespec until = {.tv_sec = (time_t)(end / FADEN_SEC),
                             .tv_nsec = (long)(end % FADEN_SEC)};
    int error = 0;
    while (!helper->job && !helper->dismissed && !error)
        error = pool->keeps_threads ? pthread_cond_wait(&helper->roused, &pools_lock)
                                    : pthread_cond_timedwait(&helper->roused, &pools_lock, &until);
    struct faden__job *job = helper->job;
    if (!job && !helper->dismissed) {
        faden__list_remove(&pool->idle, &helper->in_idle);
        pool->threads--;
        pthread_detach(helper->thread);
    }
    unlock_pools();
    return job;
}

static void *serve(void *first_job)
{
    faden__count_helper_thread(+1);
    struct faden__job *job = first_job;
    struct helper helper = {.thread = pthread_self(), .pool = job->pool};
    pthread_setname_np(helper.thread, "faden-helper");

    pthread_condattr_t monotonic;
    pthread_condattr_init(&monotonic);
    pthread_condattr_setclock(&monotonic, CLOCK_MONOTONIC);
    pthread_cond_init(&helper.roused, &monotonic);
    pthread_condattr_destroy(&monotonic);

    for (; job; job = await_job(&helper)) {
        job->run(job);
        finish(&helper, job);
    }
    pthread_cond_destroy(&helper.roused);
    faden__count_helper_thread(-1);
    return NULL;
}

/* A fault whose signal is blocked kills the process without calling its handler. */
static bool start_helper(struct faden__job *first_job)
{
    static const int faults[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGSYS};

    FADEN__KEEP_ERRNO;
    sigset_t blocked, before;
    pthread_t thread;

    sigfillset(&blocked);
    for (size_t i = 0; i < sizeof faults / sizeof *faults; i++)
        sigdelset(&blocked, faults[i]);
    pthread_sigmask(SIG_SETMASK, &blocked, &before);
    int error = faden__start_thread(&thread, serve, first_job);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return !error;
}

static bool hand_over(struct helper *helper, struct faden__job *job)
{
    if (!helper)
        return false;
    helper->job = job;
    pthread_cond_signal(&helper->roused);
    return true;
}

static bool start_at_once(struct faden__pool *pool, struct faden__job *job)
{
    if (hand_over(take_idle(pool), job))
        return true;
    if (pool->threads == pool->limit)
        return false;
    if (!start_helper(job))
        return hand_over(take_idle_from_any_pool(pool), job);
    pool->threads++;
    return true;
}

/* Give job to an idle thread, or to a new one, or queue it for a busy one. */
static int submit(struct faden__pool *pool, struct faden__job *job)
{
    int result = 0;

    lock_pools();
    if (!pool->registered)
        faden__list_append(&registry, &pool->in_registry);
    pool->registered = true;

    if (start_at_once(pool, job)) {
        job->state = FADEN__JOB_RUNNING;
    } else if (pool->threads > 0) {
        job->state = FADEN__JOB_QUEUED;
        faden__list_append(&pool->queued, &job->link);
    } else {
        result = -EAGAIN;
    }
    unlock_pools();
    return result;
}

static bool withdraw(struct faden_fiber *fiber)
{
    struct faden__job *job = fiber->wait_object;

    lock_pools();
    bool unstarted = job->state == FADEN__JOB_QUEUED;
    bool abandoned = job->state == FADEN__JOB_RUNNING && job->discard;
    if (unstarted)
        faden__list_remove(&job->pool->queued, &job->link);
    if (abandoned)
        job->waiter = NULL;
    unlock_pools();

    if (unstarted && job->discard)
        job->discard(job);
    return unstarted || abandoned;
}

static int run_job(void *arg)
{
    struct faden__job *job = arg;
    job->run(job);
    return 0;
}

static int simulate(struct faden__simulator *simulator, struct faden__job *job)
{
    int error = simulator->run_job(run_job, job);
    if (error && job->discard)
        job->discard(job);
    return error;
}

int faden__pool_run(struct faden__pool *pool, struct faden__job *job)
{
    static const struct faden__wait_kind for_job = {"a helper thread", withdraw};
    static const struct faden__wait_kind for_cleanup = {"a helper thread", NULL};

    struct faden_fiber *self = faden__self();
    if (self && self->worker->simulator && !pool->needs_threads)
        return simulate(self->worker->simulator, job);
    int result = self ? fork_handler_error : -EPERM;
    if (result == 0 && !job->is_cleanup)
        result = faden__status(self) ? faden__checkpoint(self) : 0; /* a refusal must yield too */

    job->pool = pool;
    job->waiter = self;
    if (result == 0)
        result = submit(pool, job);
    if (result == -EAGAIN && faden__release_idle_stacks(self->worker)) /* a thread needs a stack */
        result = submit(pool, job);
    if (result == 0)
        return faden__park_for(self, job->is_cleanup ? &for_cleanup : &for_job, job,
                               FADEN__BY_HELPER);
    if (job->discard)
        job->discard(job);
    if (result == -EAGAIN)
        faden__checkpoint(self);
    return result;
}

void faden__pools_count_runtime(int change)
{
    lock_pools();
    running_runtimes += change;
    unlock_pools();
}

void faden__pools_retire_idle(void)
{
    lock_pools();
    FADEN__EACH(link, &registry) {
        struct faden__pool *pool = FADEN__CONTAINER(link, struct faden__pool, in_registry);
        struct helper *helper;

        /* Counted, because another runtime may keep making new idlers. */
        for (unsigned left = pool->threads; left > 0 && (helper = take_spare(pool)); left--) {
            pthread_t thread = helper->thread;
            helper->dismissed = true;
            pool->threads--;
            pthread_cond_signal(&helper->roused);
            unlock_pools();
            pthread_join(thread, NULL);
            lock_pools();
        }
    }
    unlock_pools();
}
