/* What C code expects of its thread holds in a fiber: errno, alignment, setjmp and backtraces. */
#include "sched/support.h"

#include <fenv.h>
#include <setjmp.h>
#include <sys/time.h>

static __thread int per_thread;

static int keep_errno(void *chan)
{
    static shared_int next = 1000;
    const int mine = next++, worker = faden_worker_index();
    const int *const home = &per_thread;

    for (int i = 0; i < 20; i++) {
        errno = mine;
        const int yielded = faden_yield();
        const int slept = faden_sleep(50 * FADEN_US);
        faden_join(spawn_on(i, do_nothing, NULL));
        FADEN_TIMEOUT(50 * FADEN_US);
        const int received = receive_int(chan);
        CHECK_EQ(errno, mine);
        CHECK(yielded == 0 && slept == 0 && received == -ETIMEDOUT);
        CHECK_EQ(faden_worker_index(), worker);
        CHECK(home == &per_thread);
    }
    return 0;
}

WORKERS_TEST(a_fiber_keeps_its_errno_and_its_thread)
{
    faden_chan *chan = int_channel(0);
    faden_group group = {0};

    for (int turn = 0; turn < 12; turn++)
        spawn_in(&group, turn, keep_errno, chan);
    CHECK_EQ(faden_group_wait(&group), 0);
    faden_chan_free(chan);
}

static int use_aligned_locals(void *unused)
{
    volatile double half __attribute__((aligned(16))) = 0.5;
    volatile uintptr_t address = (uintptr_t)&half; /* hidden from the optimiser */
    char text[16];

    (void)unused;
    CHECK_EQ(address % 16, 0);
    (void)snprintf(text, sizeof text, "%.2f", half);
    CHECK_STR(text, "0.50");
    return 0;
}

FIBER_TEST(a_stack_of_any_size_meets_the_abi)
{
    for (size_t size = 64 * KIB + 1; size < 72 * KIB; size += 97) {
        const faden_spawn_options options = {.stack_size = size};
        faden_fiber *fiber;

        REQUIRE(faden_spawn_with(&fiber, &options, use_aligned_locals, NULL) == 0);
        CHECK_EQ(faden_join(fiber), 0);
    }
}

static int keep_rounding(void *arg)
{
    const int mode = *(const int *)arg;

    CHECK_EQ(fegetround(), FE_TOWARDZERO);
    CHECK_EQ(fesetround(mode), 0);
    for (int i = 0; i < 5; i++) {
        CHECK_EQ(faden_sleep(i * FADEN_US), 0);
        CHECK_EQ(fegetround(), mode);
    }
    return 0;
}

WORKERS_TEST(a_fiber_starts_with_its_creators_rounding_mode_and_keeps_its_own)
{
    int modes[] = {FE_UPWARD, FE_DOWNWARD, FE_TONEAREST};
    faden_group group = {0};

    CHECK_EQ(fesetround(FE_TOWARDZERO), 0);
    for (int turn = 0; turn < 6; turn++)
        spawn_in(&group, turn, keep_rounding, &modes[turn % 3]);
    CHECK_EQ(faden_group_wait(&group), 0);
    CHECK_EQ(fegetround(), FE_TOWARDZERO);
}

__attribute__((noinline, noreturn)) static void yield_and_jump(jmp_buf target)
{
    CHECK_EQ(faden_yield(), 0);
    longjmp(target, 1);
}

static int jump_around(void *unused)
{
    volatile int landings = 0;
    jmp_buf target;

    (void)unused;
    if (setjmp(target))
        landings++;
    if (landings < 10)
        yield_and_jump(target);
    return landings;
}

WORKERS_TEST(longjmp_works_within_a_fibers_own_stack)
{
    faden_fiber *fibers[6];

    for (int turn = 0; turn < 6; turn++)
        fibers[turn] = spawn_on(turn, jump_around, NULL);
    for (int turn = 0; turn < 6; turn++)
        CHECK_EQ(faden_join(fibers[turn]), 10);
}

#ifdef __GLIBC__ /* musl has no backtrace; tests/arch asks the unwinder itself */
#include <execinfo.h>

static int soil_the_stack(void *unused)
{
    volatile unsigned char litter[32 * KIB];

    (void)unused;
    for (size_t i = 0; i < sizeof litter; i++)
        litter[i] = 0x5a;
    return litter[0];
}

__attribute__((noinline)) static int check_backtrace(void)
{
    void *frames[64];
    const int depth = backtrace(frames, COUNT_OF(frames));
    bool has_caller = false;

    for (int i = 0; i < depth; i++) /* on ARM the lowest bit marks Thumb code */
        has_caller |= ((uintptr_t)frames[i] | 1) == ((uintptr_t)__builtin_return_address(0) | 1);
    CHECK(has_caller);
    return depth;
}

static int walk_the_stack(void *unused)
{
    (void)unused;
    CHECK(check_backtrace() <= 8);
    return 0;
}

FIBER_TEST(a_backtrace_on_a_reused_stack_stops_at_the_fibers_entry)
{
    void *probe[4];

    if (backtrace(probe, COUNT_OF(probe)) < 2)
        SKIP("this build has no unwind tables");
    for (int i = 0; i < 20; i++) {
        CHECK_EQ(faden_join(spawn(soil_the_stack, NULL)), 0x5a);
        CHECK_EQ(faden_join(spawn(walk_the_stack, NULL)), 0);
    }
}
#endif

static shared_int interruptions;

static void interrupt(int signal_number)
{
    volatile char litter[2 * KIB];

    for (size_t i = 0; i < sizeof litter; i++)
        litter[i] = (char)signal_number;
    interruptions++;
}

static int come_and_go(void *unused)
{
    int answer = 0;

    (void)unused;
    while (interruptions < scaled(1000)) {
        answer++;
        REQUIRE(faden_join(spawn_on(answer % 64 == 0, return_int, &answer)) == answer);
        const faden_time start = faden_now(), nap = answer % 256 == 0 ? FADEN_MS : 0;
        REQUIRE(faden_sleep(nap) == 0 && faden_now() - start >= nap);
    }
    return 0;
}

WORKERS_TEST(a_storm_of_signals_disturbs_no_switch_and_no_sleep)
{
    const struct sigaction action = {.sa_handler = interrupt};
    const suseconds_t period = is_instrumented() ? 2000 : 100;
    const struct itimerval on = {{0, period}, {0, period}}, off = {{0, 0}, {0, 0}};
    faden_group group = {0};

    interruptions = 0;
    REQUIRE(sigaction(SIGALRM, &action, NULL) == 0 && setitimer(ITIMER_REAL, &on, NULL) == 0);
    for (int turn = 0; turn < 4; turn++)
        spawn_in(&group, turn, come_and_go, NULL);
    CHECK_EQ(faden_group_wait(&group), 0);
    REQUIRE(setitimer(ITIMER_REAL, &off, NULL) == 0);
}
