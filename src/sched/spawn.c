/* Making a fiber and placing it on a worker, and in the end taking its stack back.
 *
 * A fiber ends with most of its record as it began. So a worker keeps a few records of the usual
 * stack size as spares, and a spawn that finds one has little to fill in. */
#include "sched/spawn.h"

#include "base/reserved.h"
#include "sched/key.h"
#include "sched/steal.h"
#include "sched/wait.h"

#include <string.h>

/* Stack tops are page-aligned, so they would all compete for the same few cache sets. The record
 * must stay within the top page, or it would take from the size that was asked for. */
enum {
    STAGGER_LINES = 1536 / FADEN__CACHE_LINE
};
_Static_assert(sizeof(struct faden_fiber) + (size_t)STAGGER_LINES * FADEN__CACHE_LINE <= 4096,
               "a record does not fit the smallest page");

/* Spares keep their pages for good, so large stacks go to the pool, which trims them. */
#define MAX_SPARE_SIZE ((size_t)512 << 10)

static struct faden_fiber *record_on(const struct faden__stack *stack)
{
    uint32_t hash = (uint32_t)((uintptr_t)stack->top >> 12) * 0x9e3779b9U;
    size_t lines = (sizeof(struct faden_fiber) + FADEN__CACHE_LINE - 1) / FADEN__CACHE_LINE +
                   ((hash >> 16) * STAGGER_LINES >> 16);
    return (struct faden_fiber *)(void *)(stack->top - lines * FADEN__CACHE_LINE);
}

/* A tie goes to the caller's worker, which needs no message. */
static struct faden__worker *least_loaded(struct faden__worker *home)
{
    struct faden__worker *best = home;
    size_t least = faden__load_of(home);
    for (int i = 0; i < home->runtime->count; i++) {
        size_t load = faden__load_of(&home->runtime->workers[i]);
        if (load < least) {
            least = load;
            best = &home->runtime->workers[i];
        }
    }
    return best;
}

static struct faden__worker *place(struct faden__worker *home, int wish)
{
    if (wish == 0 || wish == FADEN_STEALABLE)
        return home;
    if (wish == FADEN_ANY_WORKER)
        return least_loaded(home);
    return wish > 0 && wish <= home->runtime->count ? &home->runtime->workers[wish - 1] : NULL;
}

bool faden__release_idle_stacks(struct faden__worker *worker)
{
    bool released = false;
    worker->previous = NULL; /* it may be a spare, and the handler of faults reads it */
    while (worker->spare_count)
        faden__stack_give(worker->spares[--worker->spare_count]->stack);
    for (int i = 0; i < worker->runtime->count; i++)
        released |= faden__stack_pool_flush(&worker->runtime->workers[i].stacks);
    return released;
}

__attribute__((noinline)) static struct faden_fiber *new_record(struct faden__worker *home,
                                                                size_t stack_size)
{
    size_t usual_size = home->runtime->config.stack_size;
    struct faden__stack stack;

    faden__fiber_bury(home);
    size_t size = stack_size ? stack_size : usual_size;
    if (faden__stack_take(&home->stacks, size, &stack) &&
        (!faden__release_idle_stacks(home) || faden__stack_take(&home->stacks, size, &stack)))
        return NULL;

    struct faden_fiber *fiber = record_on(&stack);
    *fiber = (struct faden_fiber){
        .waiter = {.fiber = fiber},
        .limits = {FADEN_FOREVER, FADEN_FOREVER},
        .cancelled_at = FADEN_FOREVER,
        .wait_until = FADEN_FOREVER,
        .timer = {.when = FADEN_FOREVER},
        .home = home,
        .can_be_spare = !stack_size && usual_size <= MAX_SPARE_SIZE && !home->sanitized,
        .stack = stack,
    };
    return fiber;
}

static inline struct faden_fiber *take_spare(struct faden__worker *home)
{
    struct faden_fiber *fiber = home->spares[--home->spare_count];
    fiber->saved_errno = 0;
    fiber->limited = false;
    fiber->yielded = false;
    atomic_init(&fiber->cancel_asked, false);
    fiber->limits.cancel = fiber->cancelled_at = FADEN_FOREVER;
    fiber->ended = false;
    fiber->joiner = NULL;
    fiber->group = NULL;
    fiber->interception = (struct faden__interception){0};
    fiber->has_opened_groups = false;
    fiber->name[0] = '\0';
    return fiber;
}

/* A name ends up in one-line reports, so it loses its control characters. */
static void set_name(struct faden_fiber *fiber, const char *name)
{
    size_t length = strnlen(name, sizeof fiber->name - 1);
    for (size_t i = 0; i < length; i++)
        fiber->name[i] = (char)((unsigned char)name[i] < ' ' || name[i] == '\x7f' ? '?' : name[i]);
    fiber->name[length] = '\0';
}

__attribute__((always_inline)) static inline int make(struct faden_fiber **out,
                                                      struct faden__worker *home,
                                                      const faden_spawn_options *options,
                                                      faden_fn *fn, void *arg)
{
    struct faden__worker *worker = options ? place(home, options->worker) : home;
    size_t stack_size = options ? options->stack_size : 0;
    size_t workers = (size_t)home->runtime->count;
    if (!worker || !fn || (options && FADEN__HAS_UNKNOWN_FIELDS(options)))
        return -EINVAL;

    if (!faden__reserve_timer(worker))
        return -ENOMEM;
    struct faden_fiber *fiber =
        home->spare_count && !stack_size ? take_spare(home) : new_record(home, stack_size);
    if (!fiber)
        return -ENOMEM;
    if (FADEN__UNLIKELY(home->current->values) && !(options && options->without_keys) &&
        !faden__keys_inherit(fiber, home->current)) {
        faden__fiber_free(fiber);
        return -ENOMEM;
    }

    fiber->sp = (faden_sp)fiber;
    faden_context_create(&fiber->sp, faden__fiber_main, fiber);
    fiber->worker = options && options->worker == FADEN_STEALABLE ? NULL : worker;
    fiber->references = 1;
    fiber->fn = fn;
    fiber->arg = arg;
    fiber->id = home->next_id;
    fiber->parent_id = home->current->id;
    home->next_id += workers;
    if (options && options->name)
        set_name(fiber, options->name);
    if (FADEN__UNLIKELY(home->sanitized))
        faden__sanitizer_create(fiber);
    if (FADEN__UNLIKELY(home->simulator))
        home->simulator->fiber_begins(home->simulator, fiber);
    *out = fiber;
    return 0;
}

int faden__fiber_new(struct faden_fiber **out, struct faden__worker *home,
                     const faden_spawn_options *options, faden_fn *fn, void *arg)
{
    return make(out, home, options, fn, arg);
}

__attribute__((always_inline)) static inline void take_in(struct faden__worker *worker,
                                                          struct faden_fiber *fiber)
{
    faden__enrol(worker, fiber);
    faden__admit(worker, fiber);
}

static void arrive(struct faden__message *message)
{
    struct faden_fiber *fiber = FADEN__CONTAINER(message, struct faden_fiber, wake);
    take_in(fiber->worker, fiber);
    atomic_fetch_sub(&fiber->worker->arriving, 1);
    faden__drop_activity(fiber->worker->runtime);
}

void faden__fiber_start(struct faden_fiber *fiber)
{
    struct faden__worker *worker = fiber->worker;
    if (!worker) {
        faden__backlog_add(fiber->home, fiber);
        return;
    }
    if (worker == faden__this_worker) {
        take_in(worker, fiber);
        return;
    }
    atomic_fetch_add(&worker->runtime->activity, 1);
    atomic_fetch_add(&worker->arriving, 1);
    fiber->wake.deliver = arrive;
    faden__post(worker, &fiber->wake);
}

__attribute__((always_inline)) static inline int
spawn(faden_fiber **out, const faden_spawn_options *options, faden_fn *fn, void *arg)
{
    struct faden__worker *home = faden__this_worker;
    struct faden_fiber *fiber;
    int error = home ? make(&fiber, home, options, fn, arg) : -EPERM;
    if (error)
        return error;
    if (out) {
        fiber->references = 2;
        *out = fiber;
    }
    if (options)
        faden__fiber_start(fiber);
    else
        take_in(home, fiber);
    return 0;
}

int faden_spawn_with(faden_fiber **out, const faden_spawn_options *options, faden_fn *fn, void *arg)
{
    return spawn(out, options, fn, arg);
}

int faden_spawn(faden_fiber **out, faden_fn *fn, void *arg)
{
    return spawn(out, NULL, fn, arg);
}

static void come_home(struct faden__message *message)
{
    struct faden_fiber *fiber = FADEN__CONTAINER(message, struct faden_fiber, cancel);
    if (!faden__keep_spare(fiber->home, fiber))
        faden__stack_give(fiber->stack);
}

void faden__fiber_free(struct faden_fiber *fiber)
{
    fiber->cancel.deliver = come_home;
    faden__send(fiber->home, &fiber->cancel);
}
