/* Fibers, groups of fibers, and the runtime that runs them.
 *
 * A worker is one thread with its own ready queue. A fiber that has started never changes worker,
 * and only a call that can park switches fibers, so the fibers of one worker share data without
 * locks. They share the thread's state too: never park inside a pthread lock or a C++ catch. */
#ifndef FADEN_FIBER_H
#define FADEN_FIBER_H

#include <faden/time.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct faden_fiber faden_fiber;

/* The body of a fiber. By convention a negative result is a failure. */
typedef int faden_fn(void *arg);

enum faden_backend {
    FADEN_BACKEND_AUTO, /* what $FADEN_BACKEND names; else io_uring if it starts; else epoll */
    FADEN_BACKEND_IO_URING,
    FADEN_BACKEND_EPOLL,
    FADEN_BACKEND_SIMULATED = 16 /* see faden/sim.h; one worker, and the virtual clock */
};

/* For faden_config.workers: one for each CPU that the affinity mask and cgroup quota allow, or just
 * one if seed or virtual_clock is set. */
#define FADEN_PER_CPU (-1)

/* For faden_config.guard_size: stacks without guards. An overflow then corrupts memory. */
#define FADEN_NO_GUARD SIZE_MAX

/* How to run. Zero means the default, in every field. */
typedef struct faden_config {
    int workers;                /* threads that run fibers, at most 1024; 1 */
    enum faden_backend backend; /* if one is named and cannot start, faden_run fails */
    size_t stack_size;          /* of each fiber, paid for as it is touched; 256 KiB */
    size_t guard_size;          /* below each stack; 64 KiB */
    faden_time stall_threshold; /* report a fiber that holds its worker this long; never */
    uint64_t seed;              /* pick among ready fibers at random, on one worker; in order */
    unsigned ring_entries;      /* requests that a worker submits in one system call; 512 */
    int dump_signal;            /* print every fiber when this signal arrives; none */
    bool stop_on_signal;        /* SIGINT and SIGTERM cancel the main fiber */
    bool virtual_clock;         /* time jumps to the next timer when idle, on one worker */
    faden__word faden__reserved[16];
} faden_config;

/* For faden_spawn_options.worker: the worker with the fewest fibers, or worker n, from 0. */
#define FADEN_ANY_WORKER (-1)
#define FADEN_WORKER(n) ((int)(n) + 1)

/* For faden_spawn_options.worker: start on the caller's worker, or on any worker that runs out of
 * work first. Such fibers start in no promised order, and once started they never move. */
#define FADEN_STEALABLE (-2)

/* How to spawn. Zero means the default, in every field. */
typedef struct faden_spawn_options {
    const char *name;  /* for diagnostics; the first 31 bytes are copied */
    size_t stack_size; /* rounded up to whole pages, and to 16 KiB; the config's */
    int worker;        /* FADEN_ANY_WORKER or FADEN_WORKER(n); the caller's */
    faden__word faden__reserved[4];
} faden_spawn_options;

/* Run fn(arg) as the main fiber, on the calling thread.
 *
 * When it ends, all other fibers are cancelled and waited for, and everything is released, handles
 * that were never joined included. config may be NULL. It can be called again, and by several
 * threads at once, each of which gets a runtime of its own. In the child of a fork the old runtime
 * is gone: the caller is a plain thread, which may run a new one but must exit or exec without
 * leaving a scope, unlocking a faden_mutex or returning from its fiber.
 *
 * Returns the main fiber's result, or one of these without having run it:
 *   -EINVAL          the config is out of range, or has seed or virtual_clock on several workers
 *   -EBUSY           the caller is a fiber
 *   -FADEN_EBACKEND  $FADEN_BACKEND is neither io_uring nor epoll
 *   another error    a worker or the chosen back end could not start: see faden_backend_reason */
int faden_run(const faden_config *config, faden_fn *fn, void *arg);

/* Start fn(arg) as a fiber on the caller's worker.
 *
 * This is faden_spawn_with, with default options. */
int faden_spawn(faden_fiber **out, faden_fn *fn, void *arg);

/* Start fn(arg) as a fiber, with options.
 *
 * The fiber goes to the back of its worker's ready queue; the caller does not park. It always runs,
 * even if it is cancelled first, so it can release arg. The handle stored in *out must be joined or
 * detached, and holds the fiber's stack until then. If out is NULL the fiber is detached. options
 * may be NULL.
 *
 * Returns 0, or:
 *   -ENOMEM  no memory for the stack, or the kernel's limit on mappings is reached
 *   -EINVAL  fn is NULL, there is no such worker, or options was not zeroed
 *   -EPERM   the caller is not a fiber */
int faden_spawn_with(faden_fiber **out, const faden_spawn_options *options, faden_fn *fn,
                     void *arg);

/* Go to the back of the ready queue.
 *
 * It yields even when the fiber is cancelled, so a long computation can call it to share the worker
 * and to learn when to stop.
 *
 * Returns 0, -ECANCELED, -ETIMEDOUT, or -EPERM outside a fiber. */
int faden_yield(void);

/* End the calling fiber with result, from any depth.
 *
 * It cancels and waits for the fiber's open groups, and ends its open scopes. No other clean-up of
 * the abandoned frames runs. Outside a fiber it aborts the program. */
void faden_exit(int result) __attribute__((__noreturn__));

/* Park until a fiber has ended, and free its handle.
 *
 * If the caller is cancelled or out of time, the fiber is cancelled and the call still waits for
 * it, so an argument on the caller's stack is safe. A fiber that joins itself aborts the program.
 *
 * Returns the fiber's result, or -EPERM outside a fiber of the same runtime. */
int faden_join(faden_fiber *fiber);

/* Give up a fiber's handle without waiting for it.
 *
 * Works on any thread, while the fiber's runtime runs. */
void faden_detach(faden_fiber *fiber);

/* Ask a fiber to stop.
 *
 * The call that it is parked in, and each later call that can park, returns -ECANCELED. It does
 * nothing to a fiber that has ended. Works on any thread, while the handle is neither joined nor
 * detached. Does not park. */
void faden_cancel(faden_fiber *fiber);

/* Find which worker runs the calling fiber.
 *
 * Returns a number below faden_worker_count, 0 for the main fiber, or -EPERM outside a fiber. */
int faden_worker_index(void);

/* Count the workers of the calling fiber's runtime.
 *
 * Returns at least 1, or -EPERM outside a fiber. */
int faden_worker_count(void);

/* Name the back end in use.
 *
 * Returns "io_uring", "epoll" or "simulated", or NULL outside a fiber. */
const char *faden_backend_name(void);

/* Say why the back end is not io_uring, or why it could not start.
 *
 * In a fiber it speaks of that fiber's runtime. Elsewhere it speaks of the last faden_run on the
 * calling thread, and the text lasts until the next.
 *
 * Returns a phrase, which is empty if there is nothing to explain. */
const char *faden_backend_reason(void);

/* What ends a group early and cancels the rest of its fibers. */
enum faden_policy {
    FADEN_FIRST_FAILURE, /* a negative result */
    FADEN_FIRST_SUCCESS, /* a result of zero or more */
    FADEN_WAIT_ALL       /* nothing */
};

/* Fibers that are waited for together. It is ready when zeroed, and must not move while it has
 * fibers. Set policy before the first spawn. */
typedef struct faden_group {
    unsigned faden__first; /* lets C++ zero the struct with {0} */
    enum faden_policy policy;
    faden__word faden__private[15];
} faden_group;

/* Start fn(arg) as a fiber of group.
 *
 * Any fiber may add to a group until its wait returns. If the group has ended early, the new fiber
 * starts cancelled. A group on a fiber's own stack is open from that fiber's first spawn into it
 * until the wait; a fiber that returns with a group open aborts the program.
 *
 * Returns what faden_spawn_with does. */
int faden_group_spawn(faden_group *group, const faden_spawn_options *options, faden_fn *fn,
                      void *arg);

/* End a group early and cancel its fibers.
 *
 * Works on any thread. Does not park. */
void faden_group_cancel(faden_group *group);

/* Park until every fiber of group has ended.
 *
 * If the caller is cancelled or out of time, the fibers are cancelled and the call still waits for
 * them. Afterwards the group is as new, and keeps its policy. Fibers that wait together get the
 * same result, and the group must last until each of their calls has returned.
 *
 * Returns what ended the group early: that failure, 0 for that success, -ECANCELED after
 * faden_group_cancel, or the caller's own -ECANCELED or -ETIMEDOUT. If nothing did, it returns the
 * first failure, or 0. Outside a fiber it returns -EPERM. */
int faden_group_wait(faden_group *group);

/* Cancel a group's fibers and wait for them.
 *
 * This is what FADEN_GROUP calls when its block ends. */
void faden_group_end(faden_group *group);

/* Declare a group that no fiber outlives: it is ended when the enclosing block is left. */
#define FADEN_GROUP(name) \
    FADEN__NO_JUMP_PAST   \
    faden_group name __attribute__((__cleanup__(faden_group_end), __unused__)) = FADEN__ZEROED

/* Names one value in each fiber. A key is known by its address, so make it static. */
typedef struct faden_key {
    /* Called with the fiber's value as the fiber ends, unless the value is NULL. Destructors run in
     * that fiber, newest key first, and may park. Default: none. */
    void (*destroy)(void *value);

    /* A spawned fiber starts with the value that its spawner has at that moment. They share the
     * pointer, perhaps on different workers, and nothing is copied. The value is destroyed once, by
     * the last of them to end or to set another. Default: a spawned fiber starts with NULL. */
    bool inherited FADEN__ADDED;

    faden__word faden__reserved[1];
} faden_key;

/* Set the calling fiber's value for key.
 *
 * No other fiber's value changes. For an ordinary key, the value that is replaced is not destroyed.
 * For an inherited key it is destroyed as soon as no fiber has it, which may be inside this call.
 *
 * Returns 0, or one of these with the old value still in place: -ENOMEM, -EINVAL if key was not
 * zeroed, or -EPERM outside a fiber. */
int faden_key_set(const faden_key *key, void *value);

/* Get the calling fiber's value for key.
 *
 * Returns NULL if none was set, and outside a fiber. */
void *faden_key_get(const faden_key *key);

/* Run fn(arg) on a helper thread, and park until it returns.
 *
 * This is for calls that block. The threads are shared by the process, start on demand, and retire
 * when idle; past 64 of them, jobs wait their turn. A job that has started is always waited for.
 *
 * Returns fn's result, or one of these without having run it: -ECANCELED, -ETIMEDOUT, -EAGAIN if
 * no thread can be started, or -EPERM outside a fiber. */
int faden_offload(faden_fn *fn, void *arg);

#ifdef __cplusplus
}
#endif

#endif
