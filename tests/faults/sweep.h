/* Runs a scenario once for each way in which one of the library's calls can fail in it:
 *
 *     FAULT_TEST(a_channel_is_made_or_refused, .calls = "malloc")
 *     {
 *         faden_chan *chan;
 *         TRY(faden_chan_new(&chan, 1, 1));
 *         faden_chan_free(chan);
 *         return 0;
 *     }
 *
 * The body is the main fiber of a new process, on each back end with 1 and 2 workers. It CHECKs the
 * work that succeeded, and notes what failed. The sweep then demands that the injected error is
 * among those noted, if any are, and that nothing has leaked.
 *
 * Each place in the library fails at each of its first $FAULT_DEPTH visits in turn. */
#ifndef TESTS_FAULTS_SWEEP_H
#define TESTS_FAULTS_SWEEP_H

#include "faults/inject.h"
#include "harness.h"

#include <faden.h>

struct scenario {
    int (*body)(void);
    const char *calls;     /* with commas between: those that must be among the ones that fail */
    void (*prepare)(void); /* once, without faults, in the empty working directory */
    faden_config config;   /* but for the back end, and for the workers if they are 0 */
    bool covers_run;       /* faden_run itself meets faults too */
    bool outside_run;      /* the body is a plain function */
    bool may_fall_back;    /* the back end is automatic, and the faults of a ring do no harm */
    bool on_old_kernel;    /* see struct kernel */
    bool hides_cause;      /* the scenario may see a fault only as some other error */
};

#define FAULT_TEST(name, ...)                                \
    static int name##_body(void);                            \
    TEST_DEFINE(name, fault_setups)                          \
    {                                                        \
        sweep(&(struct scenario){name##_body, __VA_ARGS__}); \
    }                                                        \
    static int name##_body(void)

extern const struct test_setup fault_setups[];
void sweep(const struct scenario *wanted);

/* Returns NULL if io_uring works here. */
const char *why_no_ring(void);

/* Gives back result, and remembers it if it is an error. Works in any fiber or thread. */
#define NOTE(result) note_result((long)(result), __FILE__, __LINE__)
long note_result(long result, const char *file, int line);

/* The same, and an error leaves the function. */
#define TRY(call)                \
    ({                           \
        long tried = NOTE(call); \
        if (tried < 0)           \
            return (int)tried;   \
        (int)tried;              \
    })

#endif
