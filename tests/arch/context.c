/* What create, resume and destroy promise. */
#include "arch/stack.h"
#include "port.h"

#include <setjmp.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <sys/wait.h>

static faden_sp self, other;

__attribute__((no_sanitize("address", "thread"))) static void count_up(void *counter)
{
    for (;;) {
        ++*(int *)counter;
        faden_context_resume(&other, &self);
    }
}

TEST(a_coroutine_runs_only_when_resumed_and_continues_where_it_stopped)
{
    int counter = 0;

    other = new_coroutine(count_up, &counter);
    for (int turn = 0; turn < 100; turn++) {
        CHECK_EQ(counter, turn);
        faden_context_resume(&self, &other);
    }
}

TEST(a_coroutine_can_resume_itself)
{
    faden_sp sp = NULL;

    faden_context_resume(&sp, &sp);
    CHECK(sp != NULL);
}

static faden_sp ring[4];
static char visits[16];

static void pass_on(void *place)
{
    faden_sp *mine = place;
    const ptrdiff_t index = mine - ring;

    for (;;) {
        visits[strlen(visits)] = (char)('0' + index);
        faden_context_resume(mine, &ring[(index + 1) % 4]);
    }
}

TEST(any_coroutine_can_resume_any_other)
{
    for (int i = 1; i < 4; i++)
        ring[i] = new_coroutine(pass_on, &ring[i]);
    faden_context_resume(&ring[0], &ring[1]);
    faden_context_resume(&ring[0], &ring[2]);
    faden_context_resume(&ring[0], &ring[3]);
    CHECK_STR(visits, "123233");
}

static void negate(void *unused)
{
    (void)unused;
    for (int value = 0;;)
        value = faden__context_switch(&other, &self, -value);
}

TEST(a_switch_hands_its_value_to_the_coroutine_that_it_resumes)
{
    other = new_coroutine(negate, NULL);
    CHECK_EQ(faden__context_switch(&self, &other, 7), 0);
    CHECK_EQ(faden__context_switch(&self, &other, 7), -7);
    CHECK_EQ(faden__context_switch(&self, &other, -INT32_MAX), INT32_MAX);
    CHECK_EQ(faden__context_switch(&self, &self, 5), 5);
}

TEST(a_destroyed_coroutine_is_null_and_its_stack_can_be_used_again)
{
    faden_sp top = dirty_stack();
    int first = 0, second = 0;

    other = top;
    faden_context_create(&other, count_up, &first);
    faden_context_resume(&self, &other);
    faden_context_destroy(&other);
    CHECK(other == NULL);

    other = top;
    faden_context_create(&other, count_up, &second);
    faden_context_resume(&self, &other);
    CHECK_EQ(first, 1);
    CHECK_EQ(second, 1);
}

static bool is_dirt(const void *memory, size_t size)
{
    const unsigned char *bytes = memory;

    return bytes[0] == DIRT && memcmp(bytes, bytes + 1, size - 1) == 0;
}

TEST(a_stack_of_256_words_is_enough)
{
    faden_sp top = dirty_stack() - 16;
    int counter = 0;

    other = top;
    faden_context_create(&other, count_up, &counter);
    faden_context_resume(&self, &other);
    CHECK_EQ(counter, 1);
    CHECK(is_dirt(top, 16 * sizeof *top));
    CHECK(is_dirt(top - 512, 256 * sizeof *top));
}

static void do_nothing(void *unused)
{
    (void)unused;
}

static void let_start_return(void)
{
    (void)signal(SIGILL, SIG_DFL);
    other = new_coroutine(do_nothing, NULL);
    faden_context_resume(&self, &other);
}

TEST(the_program_traps_if_start_returns)
{
    const int status = test_in_child(let_start_return, NULL, 0);

    CHECK(WIFSIGNALED(status));
    CHECK_EQ(WTERMSIG(status), SIGILL);
}

static void use_aligned_things(void *text)
{
    typedef int vector __attribute__((vector_size(16), aligned(16)));
    volatile vector local = {1, 2, 3, 4};
    const volatile uintptr_t address = (uintptr_t)&local; /* hidden from the optimiser */

    local += local;
    CHECK_EQ(address % 16, 0);
    CHECK(snprintf(text, 16, "%.2f", local[3] / 3.0) > 0);
    faden_context_resume(&other, &self);
}

TEST(a_stack_that_ends_at_any_address_is_aligned_by_rounding_down)
{
    for (size_t cut = 1; cut <= 17; cut++) {
        char *top = (char *)dirty_stack() - cut;
        char text[16] = "";

        memcpy(&other, &top, sizeof other); /* a cast to a misaligned pointer would be undefined */
        faden_context_create(&other, use_aligned_things, text);
        faden_context_resume(&self, &other);
        CHECK_STR(text, "2.67");
        CHECK(is_dirt(top, cut));
    }
}

__attribute__((noinline)) static void switch_and_jump(jmp_buf target)
{
    faden_context_resume(&other, &self);
    longjmp(target, 1);
}

static void jump_within_the_stack(void *landed)
{
    jmp_buf target;

    if (setjmp(target) == 0)
        switch_and_jump(target);
    *(bool *)landed = true;
    faden_context_resume(&other, &self);
}

TEST(longjmp_works_within_a_coroutine_and_across_a_switch)
{
    bool landed = false;

    if (test_is_sanitized())
        SKIP("the sanitizers intercept longjmp, and know nothing of bare coroutines");
    other = new_coroutine(jump_within_the_stack, &landed);
    faden_context_resume(&self, &other);
    CHECK(!landed);
    faden_context_resume(&self, &other);
    CHECK(landed);
}
