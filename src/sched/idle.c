#include "sched/idle.h"

#include "sched/clock.h"
#include "sched/deadlock.h"
#include "sched/steal.h"
#include "sched/wait.h"

/* About what it costs to fall asleep and be woken. */
#define SPIN_LIMIT (50 * FADEN_US)

enum {
    SPINS_PER_POLL = 64,
    MAX_SPIN_PENALTY = 256
};

/* The clock is read while there is nothing to do, and not once a message waits. */
static bool look_out(struct faden__worker *worker)
{
    worker->now = faden__clock();
    faden_time end = faden__earlier(worker->now + SPIN_LIMIT, faden__timers_next(&worker->timers));
    do {
        faden__poll_briefly(worker);
        for (int i = 0; i < SPINS_PER_POLL && !worker->ready; i++) {
            if (!faden__inbox_is_empty(&worker->inbox) || faden__any_backlog(worker->runtime))
                return true;
            FADEN__SPIN_HINT();
        }
        worker->now = faden__clock();
    } while (!worker->ready && worker->now < end);
    return worker->ready;
}

/* Workers in conversation answer each other far sooner than the kernel could wake them. So one that
 * has just had a message or seen a backlog looks out for the next, ever more rarely while that
 * fails. */
static bool spin(struct faden__worker *worker)
{
    struct faden__spin *spin = &worker->spin;
    if (!spin->expects_work || !worker->runtime->may_spin)
        return false;
    spin->expects_work = false;
    if (spin->skip) {
        spin->skip--;
        return false;
    }
    if (look_out(worker)) {
        spin->penalty /= 2;
        return true;
    }
    spin->skip = spin->penalty;
    if (spin->penalty < MAX_SPIN_PENALTY)
        spin->penalty = 2 * spin->penalty + 1;
    return false;
}

static void sleep_until(struct faden__worker *worker, faden_time when)
{
    when = faden__earlier(when, worker->stacks.trim_at);
    faden_time timeout = when == FADEN_FOREVER ? when : faden__time_add(when, -faden__clock());

    if (!faden__inbox_sleep(&worker->inbox)) {
        faden__poll_briefly(worker); /* or a steady stream of messages would starve I/O */
        return;
    }
    /* Asked only now, since whoever fills a backlog later is sure to see that this worker sleeps.
     */
    if (faden__any_backlog(worker->runtime))
        faden__poll_briefly(worker);
    else if (worker->kernel_waits || worker->helper_waits || worker->timers.count)
        worker->loop->poll(worker->loop, timeout);
    else
        faden__sleep_dormant(worker, timeout);
    faden__inbox_rise(&worker->inbox);
}

/* A job on a helper thread takes no virtual time, or a file read could never beat its timeout. */
static void idle_virtually(struct faden__worker *worker)
{
    faden__poll_briefly(worker);
    if (worker->ready || !faden__inbox_is_empty(&worker->inbox))
        return;
    faden__settle_timers(worker);
    faden_time next = faden__timers_next(&worker->timers);
    if (next <= worker->now)
        return;
    struct faden__simulator *simulator = worker->simulator;
    if (simulator)
        next = faden__earlier(next, simulator->next_event(simulator));
    if (next == FADEN_FOREVER || worker->helper_waits)
        sleep_until(worker, FADEN_FOREVER);
    else
        worker->now = next;
    if (simulator)
        simulator->fire_events(simulator);
}

void faden__idle(struct faden__worker *worker)
{
    if (worker->runtime->config.virtual_clock) {
        idle_virtually(worker);
        return;
    }
    if (spin(worker))
        return;
    /* A stale timer would hide a deadlock, which there cannot be while I/O is awaited. */
    if (!worker->kernel_waits)
        faden__settle_timers(worker);
    sleep_until(worker, faden__timers_next(&worker->timers));
    worker->now = faden__clock();
}

bool faden__some_worker_sleeps(struct faden__runtime *runtime)
{
    for (int i = 0; i < runtime->count; i++)
        if (faden__inbox_is_asleep(&runtime->workers[i].inbox))
            return true;
    return false;
}
