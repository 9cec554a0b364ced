/* Fibers, groups of fibers, and the runtime that runs them.
 *
 * A fiber is a function with a stack of its own. When it has to wait it parks: its thread goes on
 * with another fiber. Such a thread is called a worker, and has its own queue of ready fibers.
 *
 * A fiber that has started never moves to another worker, and fibers switch only inside calls that
 * can park. So the fibers of one worker can share data without locks. They also share the thread's
 * state, so never park while you hold a pthread lock. Each fiber does have its own errno,
 * floating-point modes and C++ exception state. */
#ifndef FADEN_FIBER_H
#define FADEN_FIBER_H

#include <faden/time.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct faden_fiber faden_fiber;

/* The body of a fiber. By convention a negative result is a failure. */
typedef int faden_fn(void *arg);

/* How workers wait for I/O. */
enum faden_backend {
    /* The one that $FADEN_BACKEND names. Without that, io_uring if it can start, and else epoll. */
    FADEN_BACKEND_AUTO,
    FADEN_BACKEND_IO_URING,
    FADEN_BACKEND_EPOLL,
    FADEN_BACKEND_SIMULATED = 16 /* see faden/sim.h; one worker, and the virtual clock */
};

/* For faden_config.workers: one worker for each CPU that the affinity mask and the cgroup's quota
 * allow. With a seed or the virtual clock it means one worker. */
#define FADEN_PER_CPU (-1)

/* For faden_config.guard_size: stacks without guards. An overflow then corrupts memory. */
#define FADEN_NO_GUARD SIZE_MAX

/* How to run. Zero means the default, in every field. */
typedef struct faden_config {
    /* How many threads run fibers: at most 1024, or FADEN_PER_CPU. Default: 1. */
    int workers;

    /* If the one named here cannot start, faden_run fails. Default: FADEN_BACKEND_AUTO. */
    enum faden_backend backend;

    /* The size of each fiber's stack. Only the pages that it touches use memory.
     * Default: 256 KiB. */
    size_t stack_size;

    /* The size of the inaccessible area below each stack, which catches an overflow.
     * Default: 64 KiB. */
    size_t guard_size;

    /* A fiber that runs this long without parking is reported on standard error.
     * Default: no reports. */
    faden_time stall_threshold;

    /* If not 0, ready fibers run in a random order that depends on this number. Needs one worker.
     * Default: first in, first out. */
    uint64_t seed;

    /* How many io_uring requests a worker can submit in one system call. Default: 512. */
    unsigned ring_entries;

    /* When this signal arrives, every fiber is described on standard error. Default: none. */
    int dump_signal;

    /* If set, SIGINT and SIGTERM cancel the main fiber. A repeated signal ends the process only if
     * it is stuck: the fiber that is running when the signal arrives does not park within one
     * second. Default: faden leaves these signals alone. */
    bool stop_on_signal;

    /* If set, time stands still while any fiber can run, and then jumps to the next timer. Needs
     * one worker. Default: the real clock. */
    bool virtual_clock;

    faden__word faden__reserved[16];
} faden_config;

/* For faden_spawn_options.worker: the worker that has the fewest fibers at this moment. */
#define FADEN_ANY_WORKER (-1)

/* For faden_spawn_options.worker: worker number n, counted from 0. */
#define FADEN_WORKER(n) ((int)(n) + 1)

/* For faden_spawn_options.worker: the caller's worker, or any worker that runs out of work first.
 * Use it for work of uneven size. Such fibers start in no promised order. Once started, they never
 * move. */
#define FADEN_STEALABLE (-2)

/* How to spawn. Zero means the default, in every field. */
typedef struct faden_spawn_options {
    /* Shown in dumps and reports. The first 31 bytes are copied. Default: no name. */
    const char *name;

    /* Rounded up to whole pages, and to at least 16 KiB. Default: the config's stack_size. */
    size_t stack_size;

    /* Where the fiber runs: FADEN_STEALABLE, FADEN_ANY_WORKER or FADEN_WORKER(n).
     * Default: the caller's worker. */
    int worker;

    /* If set, the fiber inherits no key's value. Use it when a request starts a background fiber.
     * Otherwise that fiber would keep the request's values alive. Default: it inherits the values
     * of keys that are marked inherited. */
    bool without_keys FADEN__ADDED;

    faden__word faden__reserved[3];
} faden_spawn_options;

/* Run fn(arg) as the main fiber, on the calling thread.
 *
 * When the main fiber ends, all other fibers are cancelled and waited for. Then everything is
 * released, including handles that were never joined. config may be NULL.
 *
 * faden_run can be called again afterwards. Several threads can call it at once, and each gets a
 * runtime of its own.
 *
 * In the child of a fork, the old runtime is gone and the caller is a plain thread. It may start a
 * new runtime. The child must end by exit or exec. It must not leave a scope, unlock a faden_mutex,
 * or return from the function of the fiber that forked.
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
 * The caller does not park. The new fiber goes to the back of its worker's ready queue, unless it
 * is stealable. It always runs, even if it is cancelled first, so it can be trusted to release arg.
 * options may be NULL.
 *
 * The handle that is stored in *out must be joined or detached. Until then the fiber keeps its
 * stack, even after it has ended. If out is NULL, the fiber is detached from the start.
 *
 * Returns 0, or:
 *   -ENOMEM  no memory for the stack, or the kernel's limit on mappings is reached
 *   -EINVAL  fn is NULL, there is no such worker, or options was not zeroed
 *   -EPERM   the caller is not a fiber */
int faden_spawn_with(faden_fiber **out, const faden_spawn_options *options, faden_fn *fn,
                     void *arg);

/* Let the other ready fibers of this worker run first.
 *
 * A long computation should call this now and then, to share its worker and to learn when it should
 * stop. It yields even when the fiber is cancelled.
 *
 * Returns 0, -ECANCELED, -ETIMEDOUT, or -EPERM outside a fiber. */
int faden_yield(void);

/* End the calling fiber with result, from any depth.
 *
 * It cancels the fiber's open groups and waits for them, ends its open scopes, and runs the
 * destructors of its keys. Nothing else on the stack is cleaned up: no cleanup attribute of yours
 * runs, and no C++ destructor. Outside a fiber it aborts the program. */
void faden_exit(int result) __attribute__((__noreturn__));

/* Park until a fiber has ended, and free its handle.
 *
 * If the caller is cancelled or out of time, the call cancels the fiber and still waits for it. So
 * it is safe to give the fiber an argument on the caller's stack. The result is then whatever the
 * fiber returns, usually -ECANCELED; faden_status tells whether the cause was a deadline. A fiber
 * that joins itself aborts the program.
 *
 * Returns the fiber's result, or -EPERM outside a fiber of the same runtime. */
int faden_join(faden_fiber *fiber);

/* Give up a fiber's handle without waiting for it.
 *
 * The fiber goes on, and is freed when it ends. Any thread may call this, as long as the fiber's
 * runtime is running. */
void faden_detach(faden_fiber *fiber);

/* Ask a fiber to stop.
 *
 * The call that it is parked in, and each later call that can park, returns -ECANCELED. It does
 * nothing to a fiber that has ended. Any thread may call this, until the handle is joined or
 * detached. Does not park. */
void faden_cancel(faden_fiber *fiber);

/* Find which worker runs the calling fiber.
 *
 * The main fiber runs on worker 0.
 *
 * Returns a number below faden_worker_count, or -EPERM outside a fiber. */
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
 * In a fiber, the answer is about that fiber's runtime. Elsewhere it is about the last faden_run on
 * the calling thread, and the text stays valid until the next one.
 *
 * Returns a phrase, which is empty if there is nothing to explain. */
const char *faden_backend_reason(void);

/* A group ends early when one of its fibers returns the kind of result that its policy names. The
 * group's other fibers are then cancelled. */
enum faden_policy {
    FADEN_FIRST_FAILURE, /* a negative result */
    FADEN_FIRST_SUCCESS, /* a result of zero or more */
    FADEN_WAIT_ALL       /* none: every fiber runs to its end */
};

/* Fibers that are waited for together. A zeroed group is ready for use. It must not move in memory
 * while it has fibers. */
typedef struct faden_group {
    unsigned faden__first;    /* lets C++ zero the struct with {0} */
    enum faden_policy policy; /* Set it before the first spawn. Default: FADEN_FIRST_FAILURE. */
    faden__word faden__private[15];
} faden_group;

/* Start fn(arg) as a fiber of group.
 *
 * Any fiber may add to a group, until the wait for that group returns. If the group has ended
 * early, the new fiber starts cancelled.
 *
 * A fiber that spawns into a group on its own stack must wait for that group. Until then the group
 * is open, and if the fiber returns, the program aborts.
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
 * If the caller is cancelled or out of time, the call cancels the fibers and still waits for them.
 * Afterwards the group can be used again, with the same policy.
 *
 * Several fibers may wait for one group, and all get the same result. The group must stay in memory
 * until all of their calls have returned.
 *
 * Returns the first failure of a fiber, or 0 if there was none. But if the group ended early, the
 * result tells why:
 *   a fiber's failure       the policy is FADEN_FIRST_FAILURE
 *   0                       the policy is FADEN_FIRST_SUCCESS, and a fiber succeeded
 *   -ECANCELED              faden_group_cancel was called, or the caller was cancelled
 *   -ETIMEDOUT              the caller's deadline passed
 *   -EPERM                  the caller is not a fiber, and nothing was waited for */
int faden_group_wait(faden_group *group);

/* Cancel a group's fibers and wait for them.
 *
 * This is what FADEN_GROUP calls when its block ends. */
void faden_group_end(faden_group *group);

/* Declare a group whose fibers are cancelled and waited for when the enclosing block is left. */
#define FADEN_GROUP(name) \
    FADEN__NO_JUMP_PAST   \
    faden_group name __attribute__((__cleanup__(faden_group_end), __unused__)) = FADEN__ZEROED

/* Names one value in each fiber. A key is known by its address, so make it static. */
typedef struct faden_key {
    /* Called with the fiber's value as the fiber ends, unless the value is NULL. Destructors run in
     * that fiber, newest key first, and may park. Default: none. */
    void (*destroy)(void *value);

    /* If set, a spawned fiber starts with the value that its spawner has at that moment. They share
     * the pointer, perhaps on different workers, and nothing is copied. The value is destroyed
     * once, when the last fiber that has it ends or sets another value. Default: a spawned fiber
     * starts with NULL. */
    bool inherited FADEN__ADDED;

    faden__word faden__reserved[1];
} faden_key;

/* Set the calling fiber's value for key.
 *
 * No other fiber's value changes. For an ordinary key, the value that is replaced is not destroyed.
 * For an inherited key it is destroyed as soon as no fiber has it, which may be inside this call.
 * So if such a key has a destructor, never put back a value that you have replaced.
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
 * Use it for a call that blocks, or for a long computation. The whole process shares these threads.
 * They start when they are needed and end when they have been idle for a while. At most 64 jobs run
 * at once, and the rest wait their turn. Once a job has started, the call waits for it even if the
 * fiber is cancelled or out of time.
 *
 * Returns fn's result, or one of these without having run it: -ECANCELED, -ETIMEDOUT, -EAGAIN if
 * no thread can be started, or -EPERM outside a fiber. */
int faden_offload(faden_fn *fn, void *arg);

#ifdef __cplusplus
}
#endif

#endif
