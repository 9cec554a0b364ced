/* What sanitizers and valgrind must be told about stacks and hand-overs. The sanitizers are found
 * at run time through weak symbols, so the ordinary library serves an instrumented program. */
#ifndef FADEN_SCHED_SANITIZERS_H
#define FADEN_SCHED_SANITIZERS_H

#include "base/sanitizer.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct faden_fiber;

/* A fiber's identity with each tool. */
struct faden__sanitizer_state {
    void *tsan_fiber;
    void *asan_frames;
    const void *stack_bottom; /* as ASan knows the stack, which for a thread only it can tell */
    size_t stack_size;
    uintptr_t valgrind_stack;
};

/* Whether any tool is present. If none is, the calls below need not be made. */
bool faden__sanitizer_present(void);
bool faden__under_valgrind(void);

void faden__sanitizer_adopt_thread(struct faden_fiber *loop);
void faden__sanitizer_create(struct faden_fiber *fiber);
void faden__sanitizer_destroy(struct faden_fiber *fiber);

/* Switch from one fiber to another, and return the value that resumes the first. */
int faden__sanitizer_switch(struct faden_fiber *from, struct faden_fiber *to, bool for_good);

/* A new fiber's first act. */
void faden__sanitizer_enter(struct faden_fiber *fiber);

/* Have the sanitizers check memory that the kernel has read or written behind their backs. */
void faden__sanitizer_check_access(void *start, size_t size, bool wrote);

/* Whether address is a local that ASan has moved off the running fiber's stack. */
bool faden__sanitizer_is_moved_local(void *address);

/* Whether address is in such a frame of a suspended fiber, and if so its bounds. */
bool faden__sanitizer_moved_frame(const struct faden_fiber *fiber, void *address, void **start,
                                  void **end);

/* Whether a leak check may come at exit, and whether it knows which stack each thread is on. */
bool faden__sanitizer_check_leaks(void);
bool faden__sanitizer_track_stacks(void);

/* Stop all other workers at their next switch, for as long as an exit should take. */
void faden__sanitizer_halt_workers(void);

/* Read a word, unseen by sanitizers. */
uintptr_t faden__peek(const void *address);

#endif
