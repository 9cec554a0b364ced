/* A worker is one thread with its own ready queue, timers, stack pool and event loop. */
#ifndef FADEN_SCHED_WORKER_H
#define FADEN_SCHED_WORKER_H

#include "base/random.h"
#include "sched/fiber.h"

#include <pthread.h>

enum {
    FADEN__MAX_SPARES = 16
};

/* All that the scheduler knows of an event loop. */
struct faden__loop {
    /* Wake the fibers whose I/O is done. Wait up to timeout for one, or for a call of wake. */
    void (*poll)(struct faden__loop *loop, faden_time timeout);
    void (*wake)(struct faden__loop *loop); /* any thread, or a signal handler */
    void (*stop)(struct faden__loop *loop); /* frees the loop */
};

/* A figure that its worker writes and any thread may read. */
struct faden__counter {
    FADEN__ATOMIC(unsigned long) value;
};

static inline unsigned long faden__counted(const struct faden__counter *counter)
{
    return atomic_load_explicit(&counter->value, memory_order_relaxed);
}

static inline void faden__count_set(struct faden__counter *counter, unsigned long value)
{
    atomic_store_explicit(&counter->value, value, memory_order_relaxed);
}

static inline void faden__count(struct faden__counter *counter, long change)
{
    faden__count_set(counter, faden__counted(counter) + (unsigned long)change);
}

struct faden__counters {
    struct faden__counter switches;
    struct faden__counter fibers;       /* alive now */
    struct faden__counter spawned;      /* ever started here */
    struct faden__counter polls;        /* visits to the event loop */
    struct faden__counter ring_entries; /* requests submitted */
    struct faden__counter ring_enters;  /* system calls that submitted or reaped them */
    struct faden__counter
        queue_delay_us; /* how long the last sampled fiber was ready but not run */
};

/* What a worker has learnt about whether to spin before it sleeps. */
struct faden__spin {
    bool expects_work;
    unsigned skip;    /* idle spells to sleep through before the next try */
    unsigned penalty; /* what skip becomes if that try fails */
};

/* The stealable fibers that a worker's fibers have spawned, and that no worker has taken yet. Only
 * that worker adds to it. Its lock is taken before a fiber's, and before a worker's fibers_lock. */
struct faden__backlog {
    struct faden__lock lock;
    struct faden__list fibers;  /* oldest first */
    struct faden__counter size; /* written under the lock, by whoever holds it */
};

/* How long each end of a worker's backlog has been passed over. */
struct faden__fairness {
    unsigned slices_since_newest, slices_since_oldest;
    unsigned extra_patience;    /* in slices, before the oldest is started */
    unsigned long earlier_size; /* of the backlog, when that was last done */
};

/* Unless a comment says otherwise, only the worker's own thread touches a field. */
struct faden__worker {
    struct faden_fiber *current;  /* &scheduler between fibers */
    struct faden_fiber *previous; /* its stack is still in use during a switch */
    struct faden_fiber *ready, **ready_end;
    int *errno_location;
    int budget;     /* calls and switches left before the next poll */
    bool sanitized; /* by a sanitizer or valgrind */
    bool shuffled;  /* the config has a seed */
    bool stopping;  /* the main fiber has ended */
    bool finished;
    struct faden__simulator *simulator; /* NULL in a real run */
    bool slowed;                        /* every switch takes the slow path */
    faden_time now; /* the last reading of the clock, or the virtual clock itself */
    struct faden__counters counters;

    size_t kernel_waits, helper_waits;
    struct faden__exceptions *exceptions; /* the thread's, if there is a C++ runtime */
    int full_budget;
    faden_time sampled_at; /* when the queue delay was last sampled */
    bool sampling;         /* the scheduler is in the ready queue, to time it */
    struct faden__spin spin;
    struct faden__fairness fairness;
    faden_time rested_at; /* when its last idle spell ended */
    int unpaid_budget;    /* of this slice; all that is left, while budget is kept spent */
    uint64_t random;
    struct faden_fiber *dead; /* ended, and not yet released */
    size_t spare_count;
    struct faden_fiber *spares[FADEN__MAX_SPARES]; /* released, and kept for the next spawns */
    struct faden__timers timers;
    struct faden__stack_pool stacks;
    unsigned long next_id;

    /* A fiber that is in this list keeps its stack for as long as the lock is held. */
    struct faden__lock fibers_lock;
    struct faden__list fibers;

    /* The thread's own stack, on which the worker polls, fires timers and delivers messages. */
    struct faden_fiber scheduler;

    /* Fixed while fibers run. Posters read these, so they share no cache line with what changes. */
    _Alignas(FADEN__CACHE_LINE) struct faden__runtime *runtime;
    struct faden__loop *loop;
    int index;
    pthread_t thread;

    /* Written by other threads. */
    _Alignas(FADEN__CACHE_LINE) struct faden__inbox inbox;
    FADEN__ATOMIC(unsigned) arriving; /* fibers that were placed here, and are still in the inbox */
    struct faden__message stop, finish;
    struct faden__counter switches_when_signalled; /* noted by runtime/watchdog.c */
    _Alignas(FADEN__CACHE_LINE) struct faden__backlog backlog;
};

/* The workers of one faden_run. */
struct faden__runtime {
    faden_config config; /* with the defaults filled in */
    struct faden__worker *workers;
    int count;
    bool may_spin; /* every worker can have a CPU */
    struct faden_fiber *main;

    /* Workers that have fibers, plus backlogs that have fibers, plus fibers on their way to a
     * worker. At zero the run is over. */
    FADEN__ATOMIC(unsigned) activity;

    FADEN__ATOMIC(unsigned) backlogs; /* that have fibers */

    FADEN__ATOMIC(unsigned) visitors;

    /* Set while a signal could still cancel the main fiber, which rules out a deadlock. */
    FADEN__ATOMIC(bool) awaits_signal;

    pthread_mutex_t dormant_lock;
    int dormant; /* workers that sleep with nothing of their own to wake them */
    bool looked; /* for a deadlock, and nothing has happened since */
};

extern __thread struct faden__worker *faden__this_worker
    __attribute__((tls_model("initial-exec"), visibility("hidden")));

static inline void faden__make_ready(struct faden__worker *worker, struct faden_fiber *fiber)
{
    fiber->next_ready = NULL;
    *worker->ready_end = fiber;
    worker->ready_end = &fiber->next_ready;
}

static inline bool faden__has_backlog(const struct faden__worker *worker)
{
    return faden__counted(&worker->backlog.size) > 0;
}

static inline bool faden__has_work(const struct faden__worker *worker)
{
    return worker->ready || faden__has_backlog(worker);
}

/* The fibers that worker has or may get. One that is moving is counted twice for a moment. */
static inline size_t faden__load_of(const struct faden__worker *worker)
{
    size_t coming = atomic_load(&worker->arriving);
    coming += atomic_load_explicit(&worker->backlog.size.value, memory_order_acquire);
    return coming + faden__counted(&worker->counters.fibers);
}

/* Make room for one more fiber's timer. Each worker may be placing a fiber there at this moment. */
static inline bool faden__reserve_timer(struct faden__worker *worker)
{
    size_t count = faden__load_of(worker) + (size_t)worker->runtime->count;
    return faden__timers_reserve(&worker->timers, count);
}

/* A worker takes a fiber in by these two steps, on its own thread. Hold no lock for the second. */

__attribute__((always_inline)) static inline void faden__enrol(struct faden__worker *worker,
                                                               struct faden_fiber *fiber)
{
    if (FADEN__UNLIKELY(!worker->fibers.first))
        atomic_fetch_add(&worker->runtime->activity, 1);
    faden__lock(&worker->fibers_lock);
    faden__list_append(&worker->fibers, &fiber->in_worker);
    faden__unlock(&worker->fibers_lock);
    faden__count(&worker->counters.fibers, 1);
    faden__count(&worker->counters.spawned, 1);
}

static inline void faden__admit(struct faden__worker *worker, struct faden_fiber *fiber)
{
    faden__make_ready(worker, fiber);
    if (FADEN__UNLIKELY(worker->stopping))
        faden_cancel(fiber);
}

/* Deliver message at once if this is worker's thread, and otherwise post it. */
static inline void faden__send(struct faden__worker *worker, struct faden__message *message)
{
    if (worker == faden__this_worker)
        message->deliver(message);
    else
        faden__post(worker, message);
}

void faden__worker_init(struct faden__worker *worker, struct faden__runtime *runtime, int index);

/* Free what the worker holds, once every worker has returned from faden__worker_run and the
 * runtime's visitors have left. */
void faden__worker_destroy(struct faden__worker *worker);

/* Cancel every fiber, now and as it starts. */
void faden__runtime_stop(struct faden__runtime *runtime);

/* Take one from the activity, and let the workers return if that was the last. */
void faden__drop_activity(struct faden__runtime *runtime);

#endif
