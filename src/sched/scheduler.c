#include "sched/scheduler.h"

#include "sched/clock.h"
#include "sched/deadlock.h"
#include "sched/dispatch.h"
#include "sched/fairness.h"
#include "sched/idle.h"
#include "sched/steal.h"
#include "sched/wait.h"

/* The budget counts calls and switches, since reading the clock at each would cost too much. It
 * adapts, so that busy fibers keep the worker from its timers and I/O for about one slice. */
enum {
    FIRST_BUDGET = FADEN__INSTALMENT, /* test mode keeps it, and so never consults the clock */
    MAX_BUDGET = 1024
};

#define SAMPLE_INTERVAL (10 * FADEN_MS)

static void adapt_budget(struct faden__worker *worker, faden_time elapsed)
{
    if (elapsed > FADEN__SLICE)
        worker->full_budget = (int)(worker->full_budget * FADEN__SLICE / elapsed) + 1;
    else if (elapsed < FADEN__SLICE / 2 && worker->full_budget < MAX_BUDGET)
        worker->full_budget += worker->full_budget / 4 + 1;
}

/* To learn how long a ready fiber waits, the scheduler now and then stands in the queue itself. */
static void run_fibers(struct faden__worker *worker)
{
    if (!worker->sampling && worker->now - worker->sampled_at > SAMPLE_INTERVAL &&
        !faden__is_repeatable(worker)) {
        worker->sampling = true;
        worker->sampled_at = worker->now;
        faden__make_ready(worker, &worker->scheduler);
    }
    if (faden__run_ready(worker)) {
        worker->sampling = false;
        faden__count_set(&worker->counters.queue_delay_us,
                         (unsigned long)((faden__clock() - worker->sampled_at) / FADEN_US));
    }
}

static void take_messages(struct faden__worker *worker)
{
    if (faden__inbox_deliver(&worker->inbox))
        worker->spin.expects_work = true;
}

static void rest(struct faden__worker *worker)
{
    worker->fairness = (struct faden__fairness){0};
    faden__idle(worker);
    worker->rested_at = worker->now;
}

static void poll_while_busy(struct faden__worker *worker)
{
    faden_time slice_start = worker->now;
    faden__read_clock(worker);
    if (!faden__is_repeatable(worker))
        adapt_budget(worker, worker->now - slice_start);
    faden__keep_backlog_moving(worker);
    if (faden__poll_briefly(worker))
        faden__read_clock(worker);
}

/* Input may have arrived since the last poll, for instance while the process was stopped, and one
 * poll reports only so much. A timeout must not fire for a fiber whose input is there. */
static void take_input_before_timers(struct faden__worker *worker)
{
    if (!worker->kernel_waits || faden__timers_next(&worker->timers) > worker->now)
        return;
    faden__settle_timers(worker);
    if (faden__timers_next(&worker->timers) > worker->now)
        return;
    struct faden_fiber **ready_end;
    do {
        ready_end = worker->ready_end;
        faden__poll_briefly(worker);
    } while (worker->ready_end != ready_end);
}

static void trim_stacks(struct faden__worker *worker)
{
    faden_time now = worker->runtime->config.virtual_clock ? faden__clock() : worker->now;
    if (now >= worker->stacks.trim_at)
        faden__stack_pool_trim(&worker->stacks);
}

void faden__worker_run(struct faden__worker *worker)
{
    bool was_helper = faden__is_helper_thread(); /* an offloaded job may run a runtime of its own */
    if (was_helper)
        faden__count_helper_thread(-1);
    faden__this_worker = worker;
    worker->full_budget = FIRST_BUDGET;
    worker->errno_location = &errno;
    worker->exceptions = faden__thread_exceptions();
    worker->slowed = worker->sanitized || worker->shuffled || worker->exceptions;
    if (worker->sanitized)
        faden__sanitizer_adopt_thread(&worker->scheduler);

    while (!worker->finished) {
        if (faden__has_work(worker))
            run_fibers(worker);
        bool is_busy = faden__has_work(worker);
        if (is_busy)
            poll_while_busy(worker);
        else
            rest(worker);
        faden__count(&worker->counters.polls, 1);
        take_input_before_timers(worker);
        take_messages(worker);
        faden__expire_timers(worker);
        trim_stacks(worker);
        if (!is_busy)
            faden__steal(worker);
    }
    faden__this_worker = NULL;
    if (was_helper)
        faden__count_helper_thread(+1);
}
