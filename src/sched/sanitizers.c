#include "sched/sanitizers.h"

#include "base/own-call.h"
#include "port.h"
#include "sched/fiber.h"

#include <time.h>

#define WEAK __attribute__((weak, visibility("default")))

/* NOLINTBEGIN(bugprone-reserved-identifier) */
WEAK void *__tsan_get_current_fiber(void);
WEAK void *__tsan_create_fiber(unsigned flags);
WEAK void __tsan_destroy_fiber(void *fiber);
WEAK void __tsan_switch_to_fiber(void *fiber, unsigned flags);
WEAK void __tsan_set_fiber_name(void *fiber, const char *name);
WEAK void __tsan_read_range(void *start, size_t size);
WEAK void __tsan_write_range(void *start, size_t size);
WEAK void __asan_loadN(void *start, size_t size);
WEAK void __asan_storeN(void *start, size_t size);
WEAK void __sanitizer_start_switch_fiber(void **frames, const void *bottom, size_t size);
WEAK void __sanitizer_finish_switch_fiber(void *frames, const void **old_bottom, size_t *old_size);
WEAK void __asan_unpoison_memory_region(const volatile void *start, size_t size);
WEAK void *__asan_get_current_fake_stack(void);
WEAK void *__asan_addr_is_in_fake_stack(void *frames, void *address, void **start, void **end);
WEAK void __lsan_do_leak_check(void);
/* NOLINTEND(bugprone-reserved-identifier) */

enum valgrind_request {
    VALGRIND_IS_RUNNING = 0x1001,
    VALGRIND_ADD_STACK = 0x1501,   /* lowest and highest byte; answers with an ID */
    VALGRIND_REMOVE_STACK = 0x1502 /* that ID */
};

static uintptr_t ask_valgrind(enum valgrind_request request, uintptr_t first, uintptr_t second)
{
    const volatile uintptr_t message[6] = {request, first, second};
    return faden__ask_valgrind(message);
}

static FADEN__ATOMIC(bool) halting;
static __thread bool is_exiting;
static __thread struct faden_fiber *just_left;

bool faden__under_valgrind(void)
{
    return ask_valgrind(VALGRIND_IS_RUNNING, 0, 0);
}

bool faden__sanitizer_check_leaks(void)
{
    return __lsan_do_leak_check;
}

bool faden__sanitizer_track_stacks(void)
{
    return __sanitizer_start_switch_fiber;
}

bool faden__sanitizer_present(void)
{
    return __tsan_switch_to_fiber || faden__sanitizer_track_stacks() ||
           faden__sanitizer_check_leaks() || faden__under_valgrind();
}

void faden__sanitizer_adopt_thread(struct faden_fiber *loop)
{
    if (__tsan_get_current_fiber)
        loop->sanitizer.tsan_fiber = __tsan_get_current_fiber();
}

void faden__sanitizer_create(struct faden_fiber *fiber)
{
    fiber->sanitizer = (struct faden__sanitizer_state){
        .stack_bottom = fiber->stack.bottom,
        .stack_size = (size_t)((char *)fiber - fiber->stack.bottom),
        .valgrind_stack = ask_valgrind(VALGRIND_ADD_STACK, (uintptr_t)fiber->stack.bottom,
                                       (uintptr_t)fiber->stack.top - 1),
    };
    if (__tsan_create_fiber) {
        fiber->sanitizer.tsan_fiber = __tsan_create_fiber(0);
        __tsan_set_fiber_name(fiber->sanitizer.tsan_fiber, fiber->name[0] ? fiber->name : "fiber");
    }
}

void faden__sanitizer_destroy(struct faden_fiber *fiber)
{
    ask_valgrind(VALGRIND_REMOVE_STACK, fiber->sanitizer.valgrind_stack, 0);
    if (__tsan_destroy_fiber)
        __tsan_destroy_fiber(fiber->sanitizer.tsan_fiber);
    /* The frames that the fiber never returned from have left their red zones behind. */
    if (__asan_unpoison_memory_region)
        __asan_unpoison_memory_region(fiber->sanitizer.stack_bottom, fiber->sanitizer.stack_size);
}

void faden__sanitizer_enter(struct faden_fiber *fiber)
{
    if (__sanitizer_finish_switch_fiber)
        __sanitizer_finish_switch_fiber(fiber->sanitizer.asan_frames,
                                        &just_left->sanitizer.stack_bottom,
                                        &just_left->sanitizer.stack_size);
}

/* Not for ever, since a later exit handler may be waiting for a fiber. */
static void halt(void)
{
    FADEN__OWN(nanosleep(&(struct timespec){.tv_sec = 3}, NULL));
    atomic_store(&halting, false);
}

int faden__sanitizer_switch(struct faden_fiber *from, struct faden_fiber *to, bool for_good)
{
    int result = to->result;
    if (atomic_load_explicit(&halting, memory_order_relaxed) && !is_exiting)
        halt();
    if (from == to)
        return result;
    just_left = from;
    if (__sanitizer_start_switch_fiber)
        __sanitizer_start_switch_fiber(for_good ? NULL : &from->sanitizer.asan_frames,
                                       to->sanitizer.stack_bottom, to->sanitizer.stack_size);
    if (__tsan_switch_to_fiber)
        __tsan_switch_to_fiber(to->sanitizer.tsan_fiber, 0);
    result = faden__context_switch(&from->sp, &to->sp, result);
    faden__sanitizer_enter(from);
    return result;
}

void faden__sanitizer_check_access(void *start, size_t size, bool wrote)
{
    if (__asan_storeN)
        (wrote ? __asan_storeN : __asan_loadN)(start, size);
    if (__tsan_write_range)
        (wrote ? __tsan_write_range : __tsan_read_range)(start, size);
}

bool faden__sanitizer_is_moved_local(void *address)
{
    void *frames = __asan_get_current_fake_stack ? __asan_get_current_fake_stack() : NULL;
    return frames && __asan_addr_is_in_fake_stack(frames, address, NULL, NULL);
}

bool faden__sanitizer_moved_frame(const struct faden_fiber *fiber, void *address, void **start,
                                  void **end)
{
    return fiber->sanitizer.asan_frames &&
           __asan_addr_is_in_fake_stack(fiber->sanitizer.asan_frames, address, start, end);
}

/* The nap lets the switches that have begun finish. */
void faden__sanitizer_halt_workers(void)
{
    is_exiting = true;
    atomic_store(&halting, true);
    FADEN__OWN(nanosleep(&(struct timespec){.tv_nsec = 20 * FADEN_MS}, NULL));
}

FADEN__UNSANITIZED uintptr_t faden__peek(const void *address)
{
    typedef uintptr_t __attribute__((may_alias)) any_word;
    return *(const volatile any_word *)address;
}
