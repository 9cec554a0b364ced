#include "sched/tools.h"

#include "sched/fiber.h"
#include "switch.h"

#include <stdlib.h>
#include <string.h>

#if __has_include(<valgrind/valgrind.h>)
#include <valgrind/valgrind.h>
#else
#define VALGRIND_STACK_REGISTER(start, end) 0
#define VALGRIND_STACK_DEREGISTER(id) ((void)0)
#endif

#define WEAK __attribute__((weak, visibility("default")))

/* NOLINTBEGIN(bugprone-reserved-identifier) */
WEAK void *__tsan_get_current_fiber(void);
WEAK void *__tsan_create_fiber(unsigned flags);
WEAK void __tsan_destroy_fiber(void *fiber);
WEAK void __tsan_switch_to_fiber(void *fiber, unsigned flags);
WEAK void __tsan_set_fiber_name(void *fiber, const char *name);
WEAK void __sanitizer_start_switch_fiber(void **frames, const void *bottom, size_t size);
WEAK void __sanitizer_finish_switch_fiber(void *frames, const void **old_bottom, size_t *old_size);
WEAK void __asan_unpoison_memory_region(const volatile void *start, size_t size);
WEAK void *__asan_get_current_fake_stack(void);
WEAK void *__asan_addr_is_in_fake_stack(void *frames, void *address, void **start, void **end);
/* NOLINTEND(bugprone-reserved-identifier) */

bool faden__tools_valgrind(void)
{
    const char *preload = getenv("LD_PRELOAD");
    return preload && strstr(preload, "/vgpreload_");
}

bool faden__tools_present(void)
{
    return __tsan_switch_to_fiber || __sanitizer_start_switch_fiber || faden__tools_valgrind();
}

void faden__tools_adopt_thread(struct faden_fiber *loop)
{
    if (__tsan_get_current_fiber)
        loop->tools.tsan_fiber = __tsan_get_current_fiber();
}

void faden__tools_create(struct faden_fiber *fiber)
{
    fiber->tools = (struct faden__tools){
        .stack_bottom = fiber->stack.bottom,
        .stack_size = (size_t)((char *)fiber - fiber->stack.bottom),
        .valgrind_stack = VALGRIND_STACK_REGISTER(fiber->stack.bottom, fiber),
    };
    if (__tsan_create_fiber) {
        fiber->tools.tsan_fiber = __tsan_create_fiber(0);
        __tsan_set_fiber_name(fiber->tools.tsan_fiber, fiber->name[0] ? fiber->name : "fiber");
    }
}

void faden__tools_destroy(struct faden_fiber *fiber)
{
    VALGRIND_STACK_DEREGISTER(fiber->tools.valgrind_stack);
    if (__tsan_destroy_fiber)
        __tsan_destroy_fiber(fiber->tools.tsan_fiber);
    /* The frames that the fiber never returned from have left their red zones behind. */
    if (__asan_unpoison_memory_region)
        __asan_unpoison_memory_region(fiber->tools.stack_bottom, fiber->tools.stack_size);
}

static __thread struct faden_fiber *just_left;

void faden__tools_enter(struct faden_fiber *fiber)
{
    if (__sanitizer_finish_switch_fiber)
        __sanitizer_finish_switch_fiber(fiber->tools.asan_frames, &just_left->tools.stack_bottom,
                                        &just_left->tools.stack_size);
}

int faden__tools_switch(struct faden_fiber *from, struct faden_fiber *to, bool for_good)
{
    int result = to->result;
    if (from == to)
        return result;
    just_left = from;
    if (__sanitizer_start_switch_fiber)
        __sanitizer_start_switch_fiber(for_good ? NULL : &from->tools.asan_frames,
                                       to->tools.stack_bottom, to->tools.stack_size);
    if (__tsan_switch_to_fiber)
        __tsan_switch_to_fiber(to->tools.tsan_fiber, 0);
    result = faden__context_switch(&from->sp, &to->sp, result);
    faden__tools_enter(from);
    return result;
}

bool faden__tools_is_moved_local(void *address)
{
    void *frames = __asan_get_current_fake_stack ? __asan_get_current_fake_stack() : NULL;
    return frames && __asan_addr_is_in_fake_stack(frames, address, NULL, NULL);
}
