#include "debug/portrait.h"

#include "debug/sample.h"
#include "sched/clock.h"

#include <stdlib.h>
#include <string.h>

enum {
    ATTEMPTS = 4,
    MAX_COPY_SIZE = 256 << 10
};

/* What a signal handler saves of a fiber, while its worker stands still. */
struct photograph {
    const struct faden_fiber *fiber;
    struct faden__pose pose;
    unsigned long switches; /* of its worker, at an earlier moment */
    bool is_away;           /* it has been the current fiber since then, but is not on its stack */
    struct faden__registers registers;
    struct faden__stack_view stack;
    uintptr_t words[MAX_COPY_SIZE / sizeof(uintptr_t)];
};

static struct faden_fiber *hold(struct faden__link *link)
{
    struct faden_fiber *fiber = FADEN__CONTAINER(link, struct faden_fiber, in_worker);
    faden__lock(&fiber->lock);
    fiber->references++;
    faden__unlock(&fiber->lock);
    return fiber;
}

/* Those that do not fit are the newest: they were spawned after the dump began. */
static ssize_t hold_all(const struct faden__list *list, struct faden__lock *lock,
                        const struct faden__counter *size, struct faden_fiber ***out)
{
    size_t room = faden__counted(size) * 2 + 64, count = 0;
    struct faden_fiber **fibers = *out = calloc(room, sizeof *fibers);
    if (!fibers)
        return -ENOMEM;
    faden__lock(lock);
    for (struct faden__link *link = list->first; link && count < room; link = link->next)
        fibers[count++] = hold(link);
    faden__unlock(lock);
    return (ssize_t)count;
}

ssize_t faden__hold_fibers(struct faden__worker *worker, struct faden_fiber ***out)
{
    return hold_all(&worker->fibers, &worker->fibers_lock, &worker->counters.fibers, out);
}

ssize_t faden__hold_backlog(struct faden__worker *worker, struct faden_fiber ***out)
{
    return hold_all(&worker->backlog.fibers, &worker->backlog.lock, &worker->backlog.size, out);
}

struct faden_fiber *faden__running_on(const struct faden__worker *worker)
{
    struct faden_fiber *current = (struct faden_fiber *)faden__peek(&worker->current);
    return current == &worker->scheduler ? NULL : current;
}

struct faden_fiber *faden__hold_running(struct faden__worker *worker)
{
    faden__lock(&worker->fibers_lock);
    uintptr_t wanted =
        (uintptr_t)faden__running_on(worker) + offsetof(struct faden_fiber, in_worker);
    struct faden__link *link = worker->fibers.first;
    while (link && (uintptr_t)link != wanted)
        link = link->next;
    struct faden_fiber *fiber = link ? hold(link) : NULL;
    faden__unlock(&worker->fibers_lock);
    return fiber;
}

FADEN__UNSANITIZED static void read_pose(struct faden__pose *pose,
                                         const volatile struct faden_fiber *fiber)
{
    const volatile struct faden__worker *worker = fiber->worker;
    pose->running = worker->current == fiber;
    pose->cancelled = fiber->cancel_asked;
    pose->sp = (uintptr_t)fiber->sp;
    pose->wait = fiber->wait;
    pose->parked_at = fiber->parked_at;
    pose->wait_until = fiber->wait_until;
    pose->deadline = fiber->limits.timeout;
    pose->virtual_now = worker->now;
}

/* The stack from sp to the record. False if sp is not on the fiber's stack. */
static bool view_stack(struct faden__stack_view *stack, const struct faden_fiber *fiber,
                       uintptr_t sp)
{
    *stack = (struct faden__stack_view){sp, (uintptr_t)fiber, (const char *)sp};
    return sp >= (uintptr_t)fiber->stack.bottom && sp < stack->high;
}

static void trace_stack(struct faden__portrait *portrait, const struct faden_fiber *fiber,
                        struct faden__registers registers, const struct faden__stack_view *stack,
                        struct faden__rule_cache *cache)
{
    portrait->stack_used = (uintptr_t)fiber - stack->low;
    portrait->started = portrait->pose.running || portrait->stack_used > FADEN__FRESH_FRAME;
    if (portrait->started)
        faden__backtrace(&portrait->trace, registers, stack, cache);
}

/* Read a fiber that is suspended, or blocked in the kernel, where it lies. */
static bool read_in_place(struct faden__portrait *portrait, const struct faden_fiber *fiber,
                          struct faden__rule_cache *cache)
{
    struct faden__registers registers = {0};
    struct faden__stack_view stack;

    *portrait = (struct faden__portrait){.started = true};
    read_pose(&portrait->pose, fiber);
    bool running = portrait->pose.running;
    if (running && !faden__blocked_at(fiber->worker->thread, &registers))
        return false;
    if (!view_stack(&stack, fiber, running ? registers.sp : portrait->pose.sp))
        return false;
    trace_stack(portrait, fiber, running ? registers : faden__suspended_at(&stack), &stack, cache);

    /* A fiber stops being the current one a little before its stack pointer is saved. */
    return running || portrait->trace.end != FADEN__TRACE_LOST || !FADEN__HAS_BACKTRACES ||
           faden__peek(&fiber->worker->previous) != (uintptr_t)fiber;
}

static bool are_alike(const struct faden__portrait *a, const struct faden__portrait *b)
{
    return a->pose.running == b->pose.running && a->pose.wait == b->pose.wait &&
           (!a->pose.wait || a->pose.parked_at == b->pose.parked_at) &&
           a->stack_used == b->stack_used && a->trace.count == b->trace.count &&
           memcmp(a->trace.pcs, b->trace.pcs, a->trace.count * sizeof *a->trace.pcs) == 0;
}

/* In a signal handler, on the fiber's worker. The walk takes locks, so it is left for later. */
static void take_photograph(struct faden__registers registers, void *argument)
{
    struct photograph *photo = argument;
    struct faden__stack_view *stack = &photo->stack;

    read_pose(&photo->pose, photo->fiber);
    if (view_stack(stack, photo->fiber, registers.sp)) {
        photo->pose.running = true;
        photo->registers = registers;
    } else if (photo->pose.running &&
               faden__counted(&photo->fiber->worker->counters.switches) == photo->switches) {
        photo->is_away = true;
        return;
    } else if (view_stack(stack, photo->fiber, photo->pose.sp)) {
        photo->registers = faden__suspended_at(stack);
    } else {
        return;
    }
    size_t count = 0, room = sizeof photo->words / sizeof *photo->words;
    for (; count < room && count < (stack->high - stack->low) / sizeof(uintptr_t); count++)
        photo->words[count] = faden__peek(stack->image + count * sizeof(uintptr_t));
    stack->high = stack->low + count * sizeof(uintptr_t);
    stack->image = (const char *)photo->words;
}

static void read_by_signal(struct faden__portrait *portrait, const struct faden_fiber *fiber,
                           struct faden__rule_cache *cache)
{
    *portrait = (struct faden__portrait){.pose = portrait->pose, .started = true};
    struct photograph *photo = malloc(sizeof *photo);
    if (!photo)
        return;
    photo->fiber = fiber;
    photo->registers.pc = 0;
    photo->switches = faden__counted(&fiber->worker->counters.switches);

    /* A fiber is also away for a moment as it is switched to. One that stays away is in a signal
     * handler or a coroutine, and its saved stack pointer is stale. */
    photo->is_away = true;
    for (int i = 0; i < ATTEMPTS && photo->is_away; i++) {
        photo->is_away = false;
        faden__interrupt(fiber->worker->thread, take_photograph, photo);
    }
    portrait->is_away = photo->is_away;
    if (photo->registers.pc) {
        portrait->pose = photo->pose;
        trace_stack(portrait, fiber, photo->registers, &photo->stack, cache);
    }
    free(photo);
}

static bool has_ended(struct faden_fiber *fiber)
{
    faden__lock(&fiber->lock);
    bool ended = fiber->ended;
    faden__unlock(&fiber->lock);
    return ended;
}

/* A fiber cannot leave its backlog while its lock is held. */
static bool read_in_backlog(struct faden__portrait *portrait, struct faden_fiber *fiber)
{
    faden__lock(&fiber->lock);
    bool is_stealable = !fiber->worker;
    if (is_stealable)
        *portrait = (struct faden__portrait){
            .pose = {.cancelled = fiber->cancel_asked, .deadline = FADEN_FOREVER},
            .is_stealable = true,
            .stack_used = (uintptr_t)fiber - (uintptr_t)fiber->sp,
        };
    faden__unlock(&fiber->lock);
    return is_stealable;
}

bool faden__portray(struct faden__portrait *portrait, struct faden_fiber *fiber,
                    struct faden__rule_cache *cache)
{
    struct faden__portrait again;
    if (read_in_backlog(portrait, fiber))
        return true;
    for (int i = 0; i < ATTEMPTS; i++) {
        if (has_ended(fiber))
            return false;
        if (read_in_place(portrait, fiber, cache) && read_in_place(&again, fiber, cache) &&
            are_alike(portrait, &again))
            return !has_ended(fiber);
    }
    read_by_signal(portrait, fiber, cache);
    return !has_ended(fiber);
}
