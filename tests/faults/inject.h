/* Makes one call of the library fail. The linker sends the library's imports to the wrappers in
 * wrap-*.c, each of which lists the ways in which its call fails in real life. */
#ifndef TESTS_FAULTS_INJECT_H
#define TESTS_FAULTS_INJECT_H

#include <errno.h>
#include <limits.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* What the library owes its caller after a fault. */
enum demand {
    WORK_OR_REPORT,
    WORK,
    REPORT
};

enum {
    SHORT_COUNT = INT_MAX, /* in place of an error: do only a part of the work */
    FOR_A_WHILE = 4,
    FOR_EVER = INT_MAX
};

struct fault {
    int error;
    enum demand demand;
    int repeats; /* how many of the next calls from the same place fail too */
};

/* One place in the library that makes one call. */
struct site {
    _Alignas(sizeof(void *)) atomic_uintptr_t key;
    const char *call;
    const void *address;
    const struct fault *faults; /* ends with a zeroed one */
    _Alignas(4) atomic_int visits;
};

enum {
    MAX_SITES = 256
};

/* What a process is to do, and what came of it. It lies in memory that its parent shares. */
struct plan {
    struct site sites[MAX_SITES]; /* filled in by a run that has no target */
    const struct site *target;
    const struct fault *fault;
    int visit; /* the first to fail, from 0 */
    _Alignas(4) atomic_int visits, injected;
};

/* Follow plan from now on. NULL lets every call through. */
void inject_by(struct plan *plan);

/* What the library has taken and not given back. */
enum resource {
    BLOCKS,
    MAPPED_BYTES,
    STUCK_BYTES, /* those that munmap refused to take back */
    THREADS,
    RINGS,
    RESOURCE_COUNT
};

void tally(enum resource resource, long change);
long tally_of(enum resource resource);

/* What the kernel seems to lack, from the start of a run to its end. */
struct kernel {
    bool is_old; /* no openat2, statx, pidfds, epoll_pwait2, RWF_ flags or guard markers */
    unsigned unknown_ring_flags;
    unsigned missing_ring_features;
    int missing_ring_operation; /* 0 is the no-op, which nobody misses */
};

extern struct kernel kernel;

/* The flags of the last ring that this thread set up. */
unsigned ring_flags(void);

/* The rest serves the wrappers. */

/* Returns the error with which this call must fail, or 0. */
int fault_at(const char *call, const void *address, const struct fault *faults);
#define FAULT(call, ...)                                                  \
    fault_at(call, __builtin_return_address(0), ({                        \
                 static const struct fault faults[] = {__VA_ARGS__, {0}}; \
                 faults;                                                  \
             }))

/* Sets errno and returns true, if error is one. */
bool fails_with(int error);

/* Gives back error. If that is a reset, the connection really ends, in both directions. */
int on_socket(int fd, int error);

/* The size that a transfer on fd is left with. Datagrams and small records stay whole. */
size_t shortened(int error, int fd, size_t size);

long enter_ring(const void *address, const long *arguments);

/* Begins the definition of a wrapper, in which REAL(name) is the call itself. The build collects
 * the linker's flags from these lines. Only the linker refers to a wrapper, hence `used`. */
#define REAL(name) __real_##name
#define WRAP(name, type, ...)        \
    type __real_##name(__VA_ARGS__); \
    type __wrap_##name(__VA_ARGS__); \
    __attribute__((used, noinline)) type __wrap_##name(__VA_ARGS__)

#endif
