/* Functions that a backtrace must show, however the tests are optimised. */
#ifndef TESTS_DEBUG_FRAMES_H
#define TESTS_DEBUG_FRAMES_H

#define OWN_FRAME __attribute__((noinline))

/* After a call, keeps it from becoming a jump. */
#define KEEP_FRAME() __asm__ volatile("" ::: "memory")

#endif
