/* A switch keeps every callee-saved register and the floating-point modes.
 * .ci/checks/20-ports leaves each out of each port in turn, and expects a failure here. */
#include "arch/probe.h"
#include "arch/stack.h"

#include <fenv.h>
#include <signal.h>
#include <stdio.h>
#include <sys/time.h>

static faden_sp self, other;

static void report_loss(const char *name)
{
    char claim[32];

    (void)snprintf(claim, sizeof claim, "%s to be kept", name);
    test_check(false, claim, __FILE__, __LINE__);
}

#if defined FADEN_INLINE_SWITCH && defined __x86_64__
static void resume_inline(faden_sp *from, faden_sp *to)
{
    faden_context_resume(from, to);
}
/* Each form meets itself and the other, in both directions. */
#define RESUME(seed) ((seed) % 3 ? resume_inline : faden_context_resume)
#else
#define RESUME(seed) faden_context_resume
#endif

/* Switch away with values in all the registers that no other seed gives, and check them after. */
static bool switch_with_full_registers(faden_sp *from, faden_sp *to, unsigned seed)
{
    static const char *const integer_names[] = {INTEGER_NAMES};
    struct registers before;
    const unsigned failed_before = test_failed_checks();

    for (size_t i = 0; i < COUNT_NAMES(INTEGER_NAMES); i++)
        before.integer[i] = (seed * 16UL + i) * (unsigned long)0x9e3779b97f4a7c15;
#ifdef FLOAT_NAMES
    static const char *const float_names[] = {FLOAT_NAMES};
    for (size_t i = 0; i < COUNT_NAMES(FLOAT_NAMES); i++)
        before.floating[i] = (float_register)(seed * 16UL + i) / 7;
#endif

    struct registers after = before;
    probe(from, to, &after, RESUME(seed));

    for (size_t i = 0; i < COUNT_NAMES(INTEGER_NAMES); i++) {
        if (after.integer[i] != before.integer[i])
            report_loss(integer_names[i]);
    }
#ifdef FLOAT_NAMES
    for (size_t i = 0; i < COUNT_NAMES(FLOAT_NAMES); i++) {
        if (after.floating[i] != before.floating[i])
            report_loss(float_names[i]);
    }
#endif
    return test_failed_checks() == failed_before;
}

static void keep_switching(void *unused)
{
    (void)unused;
    for (unsigned seed = 1;; seed += 2)
        switch_with_full_registers(&other, &self, seed);
}

TEST(every_callee_saved_register_comes_back)
{
    other = new_coroutine(keep_switching, NULL);
    for (unsigned seed = 2; seed < 8; seed += 2)
        CHECK(switch_with_full_registers(&self, &other, seed));
    CHECK(switch_with_full_registers(&self, &self, 8));
}

/* The compiler keeps these in whichever registers it believes that a switch leaves alone. */
static long double add_up_across_switches(faden_sp *from, faden_sp *to, int step)
{
    long double wide = 0;
    double narrow = 0;
    long whole = 0;

    for (int turn = 0; turn < 100; turn++) {
        wide += step;
        narrow += step;
        whole += step;
        faden_context_resume(from, to);
    }
    return wide + narrow + (long double)whole;
}

static void keep_adding(void *unused)
{
    (void)unused;
    for (;;)
        CHECK(add_up_across_switches(&other, &self, 7) == 2100);
}

TEST(values_that_are_in_use_survive)
{
    other = new_coroutine(keep_adding, NULL);
    CHECK(add_up_across_switches(&self, &other, 1) == 300);
    CHECK(add_up_across_switches(&self, &other, 2) == 600);
}

/* With both kinds of local in a frame, a compiler may set a third register aside to find them. */
__attribute__((noinline)) static int switch_in_an_awkward_frame(size_t size)
{
    _Alignas(64) volatile int aligned = 40;
    volatile char *variable = __builtin_alloca(size);

    variable[0] = 2;
    faden_context_resume(&self, &other);
    return aligned + variable[0];
}

TEST(a_frame_that_is_both_realigned_and_of_variable_size_survives)
{
    const volatile size_t size = 8;

    other = new_coroutine(keep_switching, NULL);
    CHECK_EQ(switch_in_an_awkward_frame(size), 42);
}

static volatile sig_atomic_t signals;

static void scribble_on_the_stack(int signal_number)
{
    volatile char scribble[1024];

    for (size_t i = 0; i < sizeof scribble; i++)
        scribble[i] = (char)signal_number;
    signals++;
}

TEST(a_signal_handler_may_use_the_stack_at_any_instruction)
{
    const long period = test_is_emulated() ? 500 : 50;
    const unsigned switches = test_is_emulated() || test_is_sanitized() ? 20000 : 2000000;
    const struct itimerval fast = {{0, period}, {0, period}}, off = {{0, 0}, {0, 0}};
    const struct sigaction action = {.sa_handler = scribble_on_the_stack, .sa_flags = SA_RESTART};
    bool kept = true;

    REQUIRE(sigaction(SIGALRM, &action, NULL) == 0);
    REQUIRE(setitimer(ITIMER_REAL, &fast, NULL) == 0);
    other = new_coroutine(keep_switching, NULL);
    for (unsigned seed = 2; kept && (seed < switches || signals < 200); seed += 2)
        kept = switch_with_full_registers(&self, &other, seed);
    REQUIRE(setitimer(ITIMER_REAL, &off, NULL) == 0);
    CHECK(kept);
}

/* The rounding mode that arithmetic really uses, which on x86-64 is not the one in fegetround. */
static int observed_rounding(void)
{
    const volatile double one = 1, tiny = 1e-30;
    const volatile double above = one + tiny, below = one - tiny;

    return above > 1 ? FE_UPWARD : below < 1 ? FE_DOWNWARD : FE_TONEAREST;
}

static void check_rounding(int mode)
{
    CHECK_EQ(fegetround(), mode);
    CHECK_EQ(observed_rounding(), mode);
}

static void round_down_from_now_on(void *unused)
{
    (void)unused;
    check_rounding(FE_UPWARD);
    CHECK_EQ(fesetround(FE_DOWNWARD), 0);
    for (;;) {
        faden_context_resume(&other, &self);
        check_rounding(FE_DOWNWARD);
    }
}

TEST(a_coroutine_starts_with_its_creators_rounding_mode_and_keeps_its_own)
{
    CHECK_EQ(fesetround(FE_UPWARD), 0);
    other = new_coroutine(round_down_from_now_on, NULL);
    CHECK_EQ(fesetround(FE_TONEAREST), 0);
    for (int turn = 0; turn < 3; turn++) {
        faden_context_resume(&self, &other);
        check_rounding(FE_TONEAREST);
    }
}

#if defined __x86_64__ || defined __i386__

/* fesetround changes both control registers, but a port must notice a change in either alone. */

static unsigned short x87_control_word(void)
{
    unsigned short word;

    __asm__ volatile("fnstcw %0" : "=m"(word));
    return word;
}

static unsigned mxcsr(void)
{
    unsigned word;

    __asm__ volatile("stmxcsr %0" : "=m"(word));
    return word;
}

static void flush_to_zero(void *usual)
{
    const unsigned flushing = *(const unsigned *)usual | 0x8000;

    __asm__ volatile("ldmxcsr %0" : : "m"(flushing));
    for (;;) {
        faden_context_resume(&other, &self);
        CHECK_EQ(mxcsr(), flushing);
    }
}

static void lower_the_precision(void *usual)
{
    const unsigned short single = *(const unsigned short *)usual & 0xfcff;

    __asm__ volatile("fldcw %0" : : "m"(single));
    for (;;) {
        faden_context_resume(&other, &self);
        CHECK_EQ(x87_control_word(), single);
    }
}

TEST(a_mode_in_mxcsr_alone_is_kept)
{
    unsigned usual = mxcsr();

    other = new_coroutine(flush_to_zero, &usual);
    for (int turn = 0; turn < 2; turn++) {
        faden_context_resume(&self, &other);
        CHECK_EQ(mxcsr(), usual);
    }
}

TEST(a_mode_in_the_x87_control_word_alone_is_kept)
{
    unsigned short usual = x87_control_word();

    other = new_coroutine(lower_the_precision, &usual);
    for (int turn = 0; turn < 2; turn++) {
        faden_context_resume(&self, &other);
        CHECK_EQ(x87_control_word(), usual);
    }
}

#endif
