/* The life of a fiber: spawn, exit, and join. */
#include "sched/fiber.h"

#include "sched/dispatch.h"
#include "sched/group.h"
#include "sched/report.h"
#include "sched/scope.h"
#include "sched/wait.h"

#include <string.h>

/* Stack tops are page-aligned, so they would all compete for the same few cache sets. */
enum {
    STAGGER_LINES = 24
};

static struct faden_fiber *record_on(const struct faden__stack *stack)
{
    uint32_t hash = (uint32_t)((uintptr_t)stack->top >> 12) * 0x9e3779b9U;
    size_t lines = (sizeof(struct faden_fiber) + FADEN__CACHE_LINE - 1) / FADEN__CACHE_LINE +
                   ((hash >> 16) * STAGGER_LINES >> 16);
    return (struct faden_fiber *)(void *)(stack->top - lines * FADEN__CACHE_LINE);
}

static unsigned long load_of(const struct faden__worker *worker)
{
    return faden__counted(&worker->counters.fibers) +
           atomic_load_explicit(&worker->arriving, memory_order_relaxed);
}

/* A tie goes to the caller's worker, which needs no message. */
static struct faden__worker *least_loaded(struct faden__worker *home)
{
    struct faden__worker *best = home;
    unsigned long least = load_of(home);
    for (int i = 0; i < home->runtime->count; i++) {
        unsigned long load = load_of(&home->runtime->workers[i]);
        if (load < least) {
            least = load;
            best = &home->runtime->workers[i];
        }
    }
    return best;
}

static struct faden__worker *place(struct faden__worker *home, int wish)
{
    if (wish == 0)
        return home;
    if (wish == FADEN_ANY_WORKER)
        return least_loaded(home);
    return wish > 0 && wish <= home->runtime->count ? &home->runtime->workers[wish - 1] : NULL;
}

static _Noreturn void finish(struct faden_fiber *self, int result)
{
    struct faden__worker *worker = self->worker;

    if (self->values)
        faden__keys_destroy(self);
    if (self->timer.when != FADEN_FOREVER)
        faden__timer_set(&worker->timers, &self->timer, FADEN_FOREVER);

    faden__lock(&worker->fibers_lock);
    faden__list_remove(&worker->fibers, &self->in_worker);
    faden__unlock(&worker->fibers_lock);
    faden__count(&worker->counters.fibers, -1);

    faden__lock(&self->lock);
    self->ended = true;
    self->exit_result = result;
    struct faden__waiter *joiner = faden__queue_take(&self->joiners);
    faden__unlock(&self->lock);
    if (joiner)
        faden__wake(joiner->fiber, 0);
    if (self->group)
        faden__group_leave(self, result);

    if (self == worker->runtime->main)
        faden__runtime_stop(worker->runtime);
    if (!worker->fibers.first)
        faden__runtime_relax(worker->runtime);

    faden__fiber_bury(worker);
    worker->dead = self;
    faden__dispatch(worker, self, true);
    __builtin_unreachable();
}

static void run_fiber(void *record)
{
    struct faden_fiber *self = record;
    if (FADEN__UNLIKELY(self->worker->watched))
        faden__tools_enter(self);

    int result = self->fn(self->arg);

    if (self->worker != faden__this_worker)
        faden__die("a fiber returned in the child of a fork, which must exit or exec");
    if (self->scope)
        faden__die("a fiber returned with a scope open");
    if (faden__open_group(self))
        faden__die("a fiber returned with a group open");
    finish(self, result);
}

void faden_exit(int result)
{
    struct faden_fiber *self = faden__self();
    if (!self)
        faden__die("faden_exit was called outside a fiber");
    for (faden_group *group; (group = faden__open_group(self));)
        faden_group_end(group);
    faden__scopes_end(self);
    finish(self, result);
}

/* Field by field, since clearing the whole record would double the cost of a spawn. */
static void init_record(struct faden_fiber *fiber)
{
    fiber->wait = NULL;
    fiber->result = 0;
    fiber->saved_errno = 0;
    fiber->limited = false;
    fiber->yielded = false;
    atomic_init(&fiber->cancel_asked, false);
    fiber->waiter.fiber = fiber;
    fiber->scope = NULL;
    fiber->limits = (struct faden__limits){FADEN_FOREVER, FADEN_FOREVER};
    fiber->cancelled_at = FADEN_FOREVER;
    fiber->wait_until = FADEN_FOREVER;
    fiber->timer.when = FADEN_FOREVER;
    atomic_init(&fiber->lock.held, 0);
    fiber->references = 1;
    fiber->ended = false;
    fiber->joiners = (struct faden__queue){0};
    fiber->open_groups = (struct faden__list){0};
    fiber->group = NULL;
    fiber->values = NULL;
    fiber->name[0] = '\0';
}

/* A name ends up in one-line reports, so it loses its control characters. */
static void set_name(struct faden_fiber *fiber, const char *name)
{
    size_t length = strnlen(name, sizeof fiber->name - 1);
    for (size_t i = 0; i < length; i++)
        fiber->name[i] = (char)((unsigned char)name[i] < ' ' || name[i] == '\x7f' ? '?' : name[i]);
    fiber->name[length] = '\0';
}

int faden__fiber_new(struct faden_fiber **out, struct faden__worker *home,
                     const faden_spawn_options *options, faden_fn *fn, void *arg)
{
    static const faden_spawn_options defaults;
    if (!options)
        options = &defaults;
    struct faden__worker *worker = place(home, options->worker);
    if (!worker || !fn)
        return -EINVAL;

    faden__fiber_bury(home);
    struct faden__stack stack;
    size_t size = options->stack_size ? options->stack_size : home->runtime->config.stack_size;
    int error = faden__stack_take(&home->stacks, size, &stack);
    if (error)
        return error;
    faden__count_set(&home->counters.stack_bytes, home->stacks.held_bytes);

    struct faden_fiber *fiber = record_on(&stack);
    init_record(fiber);
    fiber->worker = worker;
    fiber->stack = stack;
    fiber->fn = fn;
    fiber->arg = arg;
    fiber->id = home->next_id;
    fiber->parent_id = home->current->id;
    home->next_id += (unsigned long)home->runtime->count;
    if (options->name)
        set_name(fiber, options->name);
    if (FADEN__UNLIKELY(home->watched))
        faden__tools_create(fiber);
    fiber->sp = (faden_sp)fiber;
    faden_context_create(&fiber->sp, run_fiber, fiber);
    *out = fiber;
    return 0;
}

static void admit(struct faden_fiber *fiber)
{
    struct faden__worker *worker = fiber->worker;

    if (!worker->fibers.first)
        atomic_fetch_add(&worker->runtime->activity, 1);
    faden__lock(&worker->fibers_lock);
    faden__list_append(&worker->fibers, &fiber->in_worker);
    faden__unlock(&worker->fibers_lock);
    faden__count(&worker->counters.fibers, 1);
    faden__count(&worker->counters.spawned, 1);
    faden__make_ready(worker, fiber);
    if (worker->stopping)
        faden_cancel(fiber);
}

static void arrive(struct faden__message *message)
{
    struct faden_fiber *fiber = FADEN__CONTAINER(message, struct faden_fiber, wake);
    admit(fiber);
    atomic_fetch_sub_explicit(&fiber->worker->arriving, 1, memory_order_relaxed);
    faden__runtime_relax(fiber->worker->runtime);
}

void faden__fiber_start(struct faden_fiber *fiber)
{
    struct faden__worker *worker = fiber->worker;
    if (worker == faden__this_worker) {
        admit(fiber);
        return;
    }
    atomic_fetch_add(&worker->runtime->activity, 1);
    atomic_fetch_add_explicit(&worker->arriving, 1, memory_order_relaxed);
    fiber->wake.deliver = arrive;
    faden__post(worker, &fiber->wake);
}

int faden_spawn_with(faden_fiber **out, const faden_spawn_options *options, faden_fn *fn, void *arg)
{
    struct faden__worker *home = faden__this_worker;
    struct faden_fiber *fiber;
    int error = home ? faden__fiber_new(&fiber, home, options, fn, arg) : -EPERM;
    if (error)
        return error;
    if (out) {
        fiber->references++;
        *out = fiber;
    }
    faden__fiber_start(fiber);
    return 0;
}

int faden_spawn(faden_fiber **out, faden_fn *fn, void *arg)
{
    return faden_spawn_with(out, NULL, fn, arg);
}

static void return_stack(struct faden__message *message)
{
    struct faden__worker *home = faden__this_worker;
    faden__stack_give(FADEN__CONTAINER(message, struct faden_fiber, cancel)->stack);
    faden__count_set(&home->counters.stack_bytes, home->stacks.held_bytes);
}

static void unlock_and_release(struct faden_fiber *fiber)
{
    bool last = --fiber->references == 0;
    faden__unlock(&fiber->lock);
    if (!last)
        return;
    struct faden__worker *home =
        FADEN__CONTAINER(faden__stack_home(&fiber->stack), struct faden__worker, stacks);
    fiber->cancel.deliver = return_stack;
    faden__send(home, &fiber->cancel);
}

void faden__fiber_release(struct faden_fiber *fiber)
{
    faden__lock(&fiber->lock);
    unlock_and_release(fiber);
}

void faden__fiber_bury(struct faden__worker *worker)
{
    struct faden_fiber *dead = worker->dead;
    if (!dead)
        return;
    worker->dead = worker->previous = NULL;
    if (FADEN__UNLIKELY(worker->watched))
        faden__tools_destroy(dead);
    faden__fiber_release(dead);
}

void faden_detach(faden_fiber *fiber)
{
    faden__fiber_release(fiber);
}

/* Holds the fiber's lock before and after. */
static int wait_for_end(struct faden_fiber *self, const struct faden__wait_kind *kind,
                        struct faden_fiber *fiber)
{
    if (fiber->ended)
        return 0;
    if (fiber->joiners.waiters.first)
        faden__die("fiber %lu is joined twice", fiber->id);
    int status = faden__queue_wait(self, kind, &fiber->joiners, &fiber->lock);
    faden__lock(&fiber->lock);
    return status;
}

int faden_join(faden_fiber *fiber)
{
    static const struct faden__wait_kind running = {"a fiber to end", faden__queue_withdraw};
    static const struct faden__wait_kind cancelled = {"a cancelled fiber to end", NULL};

    struct faden_fiber *self = faden__self();
    if (!self || self->worker->runtime != fiber->worker->runtime)
        return -EPERM;
    if (fiber == self)
        faden__die("a fiber joins itself");

    int status = faden__checkpoint(self);
    faden__lock(&fiber->lock);
    if (status || wait_for_end(self, &running, fiber)) {
        faden__unlock(&fiber->lock);
        faden_cancel(fiber);
        faden__lock(&fiber->lock);
        wait_for_end(self, &cancelled, fiber);
    }
    int result = fiber->exit_result;
    unlock_and_release(fiber);
    return result;
}
