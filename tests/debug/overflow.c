/* A stack overflow is named, and every other fault goes where it would have gone. */
#include "sched/seccomp.h"

#include <sys/mman.h>

enum {
    OLD_HANDLER_RAN = 42
};

static volatile bool for_ever = true;

__attribute__((noinline)) static int recurse(void *above) /* NOLINT(misc-no-recursion) */
{
    char frame[200] = "";
    __asm__ volatile("" : : "r"(frame), "r"(above) : "memory");
    return for_ever ? recurse(frame) + frame[1] : 0;
}

__attribute__((noinline)) static int use_one_huge_frame(void *unused)
{
    char frame[400 * KIB];
    frame[0] = 1;
    __asm__ volatile("" : : "r"(frame), "r"(unused) : "memory");
    return frame[0];
}

static faden_fn *culprit;

/* Parked neighbours give an overflow that skipped its guard somewhere quiet to land. */
static int run_culprit_on_the_last_worker(void *unused)
{
    faden_spawn_options options = {.stack_size = 128 * KIB};
    faden_fiber *fiber;
    FADEN_GROUP(neighbours);

    for (int i = 0; i < 10; i++)
        REQUIRE(faden_group_spawn(&neighbours, &options, await_cancel, unused) == 0);
    options.name = "a name that is longer than thirty-one bytes";
    options.worker = FADEN_WORKER(faden_worker_count() - 1);
    REQUIRE(faden_spawn_with(&fiber, &options, culprit, NULL) == 0);
    return faden_join(fiber);
}

static void check_overflow_is_named(faden_config config, faden_fn *fn)
{
    struct child child = {.config = config, .fn = run_culprit_on_the_last_worker};

    culprit = fn;
    run_child(&child);
    CHECK(died_of(child.status, SIGABRT));
    CHECK_CONTAINS(child.output, "overflow");
    CHECK_CONTAINS(child.output, "a name that is longer than thir");
    CHECK(!strstr(child.output, "thirt"));
    CHECK_CONTAINS(child.output, "128");
}

TEST(endless_recursion_names_the_fiber_and_its_stack_size_on_any_worker)
{
    check_overflow_is_named((faden_config){.workers = 1}, recurse);
    check_overflow_is_named((faden_config){.workers = 3}, recurse);
    check_overflow_is_named((faden_config){.guard_size = 1}, recurse);
}

static void overflow_with_signals_blocked(void)
{
    sigset_t mask;

    sigfillset(&mask);
    sigdelset(&mask, SIGALRM);
    REQUIRE(pthread_sigmask(SIG_BLOCK, &mask, NULL) == 0);
    check_overflow_is_named((faden_config){.workers = 1}, recurse);
    check_overflow_is_named((faden_config){.workers = 2}, recurse);

    CHECK_EQ(faden_run(NULL, do_nothing, NULL), 0);
    REQUIRE(pthread_sigmask(SIG_BLOCK, NULL, &mask) == 0);
    CHECK(sigismember(&mask, SIGSEGV));
}

TEST(an_overflow_is_named_in_a_program_that_blocks_every_signal)
{
    check_in_child(overflow_with_signals_blocked);
}

static void ignore(int signal_number)
{
    (void)signal_number;
}

/* A signal's frame is larger than one of these, so it is what reaches the guard first. */
static int recurse_under_signals(void *above) /* NOLINT(misc-no-recursion) */
{
    char frame[200] = "";
    __asm__ volatile("" : : "r"(frame), "r"(above) : "memory");
    if (!above)
        (void)signal(SIGUSR1, ignore);
    (void)raise(SIGUSR1);
    return for_ever ? recurse_under_signals(frame) + frame[1] : 0;
}

TEST(a_signal_that_finds_no_room_on_the_stack_is_named_as_an_overflow)
{
    if (is_instrumented())
        SKIP("the tool delivers signals itself");
    check_overflow_is_named((faden_config){.workers = 2}, recurse_under_signals);
}

static void overflow_on_an_old_kernel(void)
{
    refuse_system_call(SYS_madvise, EINVAL);
    check_overflow_is_named((faden_config){.workers = 2}, recurse);
}

TEST(guards_work_on_a_kernel_that_needs_mprotect_for_them)
{
    if (is_instrumented())
        SKIP("the tool needs madvise, or has no seccomp");
    check_in_child(overflow_on_an_old_kernel);
}

TEST(a_raised_guard_catches_a_huge_frame)
{
    check_overflow_is_named((faden_config){.guard_size = MIB}, use_one_huge_frame);
}

TEST(stack_probes_catch_a_frame_that_is_larger_than_the_guard)
{
#if defined __x86_64__ || (defined __aarch64__ && !defined __clang__)
    check_overflow_is_named((faden_config){0}, use_one_huge_frame);
#else
    SKIP("the compiler has no stack probes for this CPU");
#endif
}

static char *forbidden;

static int touch_forbidden_page(void *unused)
{
    (void)unused;
    forbidden = mmap(NULL, 1, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    REQUIRE(forbidden != MAP_FAILED);
    *(volatile char *)forbidden = 1;
    return 0;
}

static int send_segv(void *unused)
{
    (void)unused;
    return raise(SIGSEGV);
}

static void exit_plainly(int signal_number)
{
    _exit(signal_number == SIGSEGV ? OLD_HANDLER_RAN : 1);
}

static void allow_the_access(int signal_number, siginfo_t *info, void *context)
{
    (void)signal_number, (void)context;
    if (info->si_addr != forbidden || mprotect(forbidden, 1, PROT_READ | PROT_WRITE) < 0)
        _exit(1);
}

static int fault_under(const struct sigaction *action, faden_fn *fn)
{
    struct child child = {.config.workers = 2, .fn = run_culprit_on_the_last_worker};
    struct sigaction before;

    culprit = fn;
    REQUIRE(sigaction(SIGSEGV, action, &before) == 0);
    run_child(&child);
    REQUIRE(sigaction(SIGSEGV, &before, NULL) == 0);
    CHECK(!strstr(child.output, "overflow"));
    return child.status;
}

TEST(another_fault_reaches_the_handler_that_was_there_before)
{
    const struct sigaction plain = {.sa_handler = exit_plainly};
    const struct sigaction repair = {.sa_sigaction = allow_the_access, .sa_flags = SA_SIGINFO};

    CHECK_EQ(fault_under(&plain, touch_forbidden_page), W_EXITCODE(OLD_HANDLER_RAN, 0));
    CHECK_EQ(fault_under(&repair, touch_forbidden_page), 0);
}

static void shrug(int signal_number)
{
    static int visits;
    if (signal_number != SIGSEGV || ++visits > 1)
        _exit(1);
}

static int raise_a_fault(void *unused)
{
    (void)unused;
    return raise(SIGSEGV);
}

TEST(a_one_shot_handler_runs_once_and_only_a_sent_fault_can_be_ignored)
{
    const struct sigaction once = {.sa_handler = shrug, .sa_flags = (int)SA_RESETHAND};
    const struct sigaction ignore = {.sa_handler = SIG_IGN};

    if (is_instrumented())
        SKIP("the tool stands between a fault and its handler");
    CHECK_EQ(WTERMSIG(fault_under(&once, touch_forbidden_page)), SIGSEGV);
    CHECK_EQ(WTERMSIG(fault_under(&ignore, touch_forbidden_page)), SIGSEGV);
    CHECK_EQ(fault_under(&ignore, raise_a_fault), 0);
}

/* On x86-64 such an address gives the same code as a signal's frame that does not fit. */
static int follow_a_wild_pointer_near_the_bottom(void *unused)
{
    char frame[127 * KIB];
    __asm__ volatile("" : : "r"(frame), "r"(unused) : "memory");
    *(volatile char *)(uintptr_t)0xdeadbeefdeadbeefU = 1; /* NOLINT(performance-no-int-to-ptr) */
    return 0;
}

TEST(a_wild_pointer_on_a_nearly_full_stack_is_no_overflow)
{
    const struct sigaction plain = {.sa_handler = exit_plainly};

    if (is_instrumented())
        SKIP("the tool has its own idea of a frame and of an address");
    CHECK_EQ(fault_under(&plain, follow_a_wild_pointer_near_the_bottom),
             W_EXITCODE(OLD_HANDLER_RAN, 0));
}

static int offload_a_fault(void *unused)
{
    return faden_offload(touch_forbidden_page, unused);
}

TEST(a_fault_in_an_offloaded_job_reaches_the_programs_handler)
{
    const struct sigaction repair = {.sa_sigaction = allow_the_access, .sa_flags = SA_SIGINFO};

    CHECK_EQ(fault_under(&repair, offload_a_fault), 0);
}

static int count_blocked_faults(void *unused)
{
    sigset_t mask;

    REQUIRE(pthread_sigmask(SIG_BLOCK, unused, &mask) == 0);
    return sigismember(&mask, SIGBUS) + sigismember(&mask, SIGFPE) + sigismember(&mask, SIGILL);
}

FIBER_TEST(helpers_take_faults_though_their_worker_blocks_them)
{
    sigset_t all, before;

    sigfillset(&all);
    REQUIRE(pthread_sigmask(SIG_BLOCK, &all, &before) == 0);
    CHECK_EQ(faden_offload(count_blocked_faults, NULL), 0);
    REQUIRE(pthread_sigmask(SIG_SETMASK, &before, NULL) == 0);
}

TEST(another_fault_kills_a_process_that_had_no_handler)
{
    const struct sigaction none = {.sa_handler = SIG_DFL};

    CHECK(died_of(fault_under(&none, touch_forbidden_page), SIGSEGV));
    CHECK(died_of(fault_under(&none, send_segv), SIGSEGV));
}

TEST(run_puts_back_the_handler_and_the_signal_stack)
{
    struct sigaction before, after;
    stack_t stack_before, stack_after;

    REQUIRE(sigaction(SIGSEGV, NULL, &before) == 0 && sigaltstack(NULL, &stack_before) == 0);
    CHECK_EQ(faden_run(NULL, do_nothing, NULL), 0);
    REQUIRE(sigaction(SIGSEGV, NULL, &after) == 0 && sigaltstack(NULL, &stack_after) == 0);
    CHECK(before.sa_sigaction == after.sa_sigaction);
    CHECK(stack_before.ss_sp == stack_after.ss_sp);
    CHECK_EQ(stack_before.ss_flags, stack_after.ss_flags);
}
