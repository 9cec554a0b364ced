/* What a switch keeps, seen through the scheduler and whatever the optimiser makes of it. */
#include "arch/probe.h"
#include "harness.h"

#include <faden.h>
#include <fenv.h>
#include <setjmp.h>
#include <unwind.h>

enum {
    FIBERS = 6,
    TURNS = 20
};

/* Run fn in several fibers on all workers, each with a pointer to its own number. */
static void run_several(faden_fn *fn)
{
    const faden_spawn_options anywhere = {.worker = FADEN_ANY_WORKER};
    faden_group group = {0};
    int numbers[FIBERS];

    for (int i = 0; i < FIBERS; i++) {
        numbers[i] = i;
        CHECK_EQ(faden_group_spawn(&group, &anywhere, fn, &numbers[i]), 0);
    }
    CHECK_EQ(faden_group_wait(&group), 0);
}

static int keep_errno_and_worker(void *number)
{
    const int mine = 100 + *(const int *)number, worker = faden_worker_index();

    for (int turn = 0; turn < TURNS; turn++) {
        errno = mine;
        CHECK_EQ(turn % 2 ? faden_yield() : faden_sleep(10 * FADEN_US), 0);
        CHECK_EQ(errno, mine);
        CHECK_EQ(faden_worker_index(), worker);
    }
    return 0;
}

WORKERS_TEST(a_fiber_wakes_with_its_own_errno_on_its_own_worker)
{
    run_several(keep_errno_and_worker);
}

static void yield_instead(faden_sp *from, faden_sp *to)
{
    (void)from;
    (void)to;
    faden_yield();
}

static int keep_registers(void *number)
{
    struct registers before, after;

    for (size_t i = 0; i < COUNT_NAMES(INTEGER_NAMES); i++)
        before.integer[i] = (unsigned long)number + i * 0x01010100;
#ifdef FLOAT_NAMES
    for (size_t i = 0; i < COUNT_NAMES(FLOAT_NAMES); i++)
        before.floating[i] = (float_register)i / 7 + *(const int *)number;
#endif
    after = before;
    for (int turn = 0; turn < TURNS; turn++)
        probe(NULL, NULL, &after, yield_instead);
    for (size_t i = 0; i < COUNT_NAMES(INTEGER_NAMES) - KEPT_ONLY_BY_RESUME; i++)
        CHECK_EQ(after.integer[i], before.integer[i]);
#ifdef FLOAT_NAMES
    for (size_t i = 0; i < COUNT_NAMES(FLOAT_NAMES); i++)
        CHECK(after.floating[i] == before.floating[i]);
#endif
    return 0;
}

FIBER_TEST(a_yield_keeps_every_callee_saved_register)
{
    run_several(keep_registers);
}

static int keep_rounding_mode(void *number)
{
    const int mine = *(const int *)number % 2 ? FE_DOWNWARD : FE_TOWARDZERO;

    CHECK_EQ(fegetround(), FE_UPWARD);
    CHECK_EQ(fesetround(mine), 0);
    for (int turn = 0; turn < TURNS; turn++) {
        CHECK_EQ(faden_yield(), 0);
        CHECK_EQ(fegetround(), mine);
    }
    return 0;
}

WORKERS_TEST(a_fiber_starts_with_its_spawners_rounding_mode_and_keeps_its_own)
{
    CHECK_EQ(fesetround(FE_UPWARD), 0);
    run_several(keep_rounding_mode);
    CHECK_EQ(fegetround(), FE_UPWARD);
    CHECK_EQ(fesetround(FE_TONEAREST), 0);
}

__attribute__((noinline)) static void yield_and_jump(jmp_buf target)
{
    CHECK_EQ(faden_yield(), 0);
    longjmp(target, 1);
}

static int jump_within_the_stack(void *unused)
{
    jmp_buf target;

    (void)unused;
    if (setjmp(target) != 0)
        return 0;
    yield_and_jump(target);
    return -1;
}

FIBER_TEST(longjmp_works_within_a_fiber_and_across_a_yield)
{
    run_several(jump_within_the_stack);
}

static int dirty_the_stack(void *unused)
{
    volatile unsigned char dirt[8192];

    (void)unused;
    for (size_t i = 0; i < sizeof dirt; i++)
        dirt[i] = 0xa5;
    return 0;
}

static _Unwind_Reason_Code count_frame(struct _Unwind_Context *frame, void *count)
{
    (void)frame;
    return ++*(int *)count < 10 ? _URC_NO_REASON : _URC_HANDLER_FOUND;
}

static int take_a_backtrace(void *unused)
{
    int frames = 0;

    (void)unused;
    CHECK_EQ(_Unwind_Backtrace(count_frame, &frames), UNWINDER_RESULT);
    CHECK(frames >= 2 + UNWINDER_SHOWS_ENTRY); /* this one, the scheduler's and the port's */
    return 0;
}

FIBER_TEST(a_backtrace_on_a_reused_stack_ends_at_the_fibers_entry)
{
    run_several(dirty_the_stack);
    run_several(take_a_backtrace);
}

/* m68k aligns nothing to more than two bytes unless told to, but a futex word needs four. */
_Static_assert(_Alignof(faden_mutex) >= 4, "faden_mutex may follow a short in a struct");
_Static_assert(_Alignof(faden_cond) >= 4, "faden_cond may follow a short in a struct");
_Static_assert(_Alignof(faden_sem) >= 4, "faden_sem may follow a short in a struct");
_Static_assert(_Alignof(faden_group) >= 4, "faden_group may follow a short in a struct");
