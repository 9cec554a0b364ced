#include "debug/leaks.h"

#include "debug/registry.h"

#include <stdlib.h>

/* Registering each stack as a root would cost a reading of the memory map for each, would count
 * frames that are long gone, and would miss the locals that ASan has moved. */
struct keepsake {
    struct keepsake *next;
    uintptr_t words[];
};

static struct keepsake *volatile keepsakes;

static const struct keepsake *keep(const char *start, const char *end)
{
    size_t count = (size_t)(end - start) / sizeof(uintptr_t);
    struct keepsake *copy = calloc(1, sizeof *copy + count * sizeof(uintptr_t));
    if (!copy)
        return NULL;
    for (size_t i = 0; i < count; i++)
        copy->words[i] = faden__peek(start + i * sizeof(uintptr_t));
    copy->next = keepsakes;
    keepsakes = copy;
    return copy;
}

/* A frame that ASan has moved is in use if the real stack points to it. */
FADEN__UNSANITIZED static void keep_stack(const struct faden_fiber *fiber, const char *top)
{
    const char *sp = (const char *)fiber->sp;
    const struct keepsake *copy = sp && sp < top ? keep(sp, top) : NULL;
    for (size_t i = 0; copy && i < (size_t)(top - sp) / sizeof(uintptr_t); i++) {
        void *start, *end;
        if (faden__sanitizer_moved_frame(fiber, (void *)copy->words[i], &start, &end))
            keep(start, end);
    }
}

static void keep_fiber(const struct faden_fiber *fiber)
{
    /* Without ASan, the leak check does not even know the stack that a thread is running on. */
    if (faden__peek(&fiber->worker->current) == (uintptr_t)fiber &&
        !faden__sanitizer_track_stacks())
        keep(fiber->stack.bottom, fiber->stack.top);
    else
        keep_stack(fiber, (const char *)(fiber + 1));
}

static void keep_worker(struct faden__worker *worker)
{
    const struct faden__sanitizer_state *thread = &worker->scheduler.sanitizer;
    if (thread->stack_bottom)
        keep_stack(&worker->scheduler, (const char *)thread->stack_bottom + thread->stack_size);
    faden__lock(&worker->backlog.lock);
    FADEN__EACH(link, &worker->backlog.fibers) {
        const struct faden_fiber *fiber = FADEN__CONTAINER(link, struct faden_fiber, in_worker);
        keep_stack(fiber, (const char *)(fiber + 1));
    }
    faden__unlock(&worker->backlog.lock);
    faden__lock(&worker->fibers_lock);
    FADEN__EACH(link, &worker->fibers)
        keep_fiber(FADEN__CONTAINER(link, struct faden_fiber, in_worker));
    faden__unlock(&worker->fibers_lock);
}

static int keep_runtime(struct faden__runtime *runtime, void *unused)
{
    (void)unused;
    faden__sanitizer_halt_workers();
    for (int i = 0; i < runtime->count; i++)
        keep_worker(&runtime->workers[i]);
    return 0;
}

static void keep_everything(void)
{
    faden__each_runtime(keep_runtime, NULL);
}

/* This runs before the leak check, which was registered earlier. A destructor might not. */
static void hook_exit(void)
{
    (void)atexit(keep_everything);
}

void faden__expect_leak_check(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    if (faden__sanitizer_check_leaks())
        pthread_once(&once, hook_exit);
}
