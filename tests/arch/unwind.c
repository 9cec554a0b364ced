/* Debuggers, profilers and backtrace() can walk a coroutine, and stop at its entry. */
#include "arch/probe.h"
#include "arch/stack.h"

#include <stdint.h>
#include <unwind.h>

enum {
    MAX_FRAMES = 16
};

static faden_sp self, other;

struct walk {
    void (*take)(struct walk *walk);
    uintptr_t into_middle, into_start, into_entry; /* the return addresses that it should find */
    uintptr_t found[MAX_FRAMES];
    size_t count;
    int unwound;
};

__attribute__((noinline)) static void inner(struct walk *walk)
{
    walk->into_middle = (uintptr_t)__builtin_return_address(0);
    walk->take(walk);
    faden_context_resume(&other, &self);
    walk->unwound++; /* never reached, but it keeps the call above from becoming a jump */
}

__attribute__((noinline)) static void middle(struct walk *walk)
{
    walk->into_start = (uintptr_t)__builtin_return_address(0);
    inner(walk);
    walk->unwound++;
}

static void start(void *param)
{
    struct walk *walk = param;

    walk->into_entry = (uintptr_t)__builtin_return_address(0);
    middle(walk);
    walk->unwound++;
}

static void check_walk(void (*take)(struct walk *walk))
{
    struct walk walk = {.take = take};

    other = new_coroutine(start, &walk);
    faden_context_resume(&self, &other);
    REQUIRE(walk.count >= 3 && walk.count < MAX_FRAMES);
    /* On ARM the lowest bit marks Thumb code, and the unwinder clears it. */
    CHECK_EQ(walk.found[walk.count - 3] | 1, walk.into_middle | 1);
    CHECK_EQ(walk.found[walk.count - 2] | 1, walk.into_start | 1);
    CHECK_EQ(walk.found[walk.count - 1], walk.into_entry);
}

static _Unwind_Reason_Code note_frame(struct _Unwind_Context *frame, void *param)
{
    struct walk *walk = param;

    if (_Unwind_GetIP(frame))
        walk->found[walk->count++] = _Unwind_GetIP(frame);
    return walk->count < MAX_FRAMES ? _URC_NO_REASON : _URC_HANDLER_FOUND;
}

static void follow_unwind_tables(struct walk *walk)
{
    CHECK_EQ(_Unwind_Backtrace(note_frame, walk), UNWINDER_RESULT);
    if (!UNWINDER_SHOWS_ENTRY && walk->count < MAX_FRAMES)
        walk->found[walk->count++] = walk->into_entry;
}

TEST(a_backtrace_on_a_dirty_stack_shows_the_users_frames_and_ends_at_the_entry)
{
    check_walk(follow_unwind_tables);
}

#ifdef FRAME_LINK
__attribute__((noinline, no_sanitize("address"))) static void
follow_frame_pointers(struct walk *walk)
{
    for (void *const *frame = __builtin_frame_address(0); frame && walk->count < MAX_FRAMES;
         frame = frame[FRAME_LINK])
        walk->found[walk->count++] = (uintptr_t)frame[FRAME_RETURN];
    CHECK(walk->count > 0); /* a call, since a function that makes none may have half a frame */
}
#endif

TEST(a_walk_by_frame_pointers_on_a_dirty_stack_ends_at_the_entry)
{
#ifdef FRAME_LINK
    check_walk(follow_frame_pointers);
#else
    SKIP("frames form no chain on this CPU");
#endif
}
