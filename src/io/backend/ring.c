#include "io/backend/ring.h"

#include "io/standard.h"
#include "sched/clock.h"
#include "sched/report.h"
#include "sched/sanitizers.h"

#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

/* The kernel's values, under names of our own since liburing's headers may predate them. */
enum {
    SETUP_SUBMIT_ALL = 1 << 7,     /* Linux 5.18 */
    SETUP_COOP_TASKRUN = 1 << 8,   /* 5.19 */
    SETUP_TASKRUN_FLAG = 1 << 9,   /* 5.19 */
    SETUP_SINGLE_ISSUER = 1 << 12, /* 6.0 */
    SETUP_DEFER_TASKRUN = 1 << 13, /* 6.1 */
    SQ_TASKRUN = 1 << 2,
    FEAT_NO_IOWAIT = 1 << 17, /* 6.15 */
    ENTER_NO_IOWAIT = 1 << 7,
};

#if defined IO_URING_VERSION_MAJOR && (IO_URING_VERSION_MAJOR > 2 || IO_URING_VERSION_MINOR >= 10)
#define HAS_SET_IOWAIT 1
#else
#define HAS_SET_IOWAIT 0
#endif

enum {
    COMPLETIONS_PER_ENTRY = 8
};

static int set_up(struct faden__ring *ring, unsigned entries)
{
    enum {
        RECENT = SETUP_SUBMIT_ALL | SETUP_COOP_TASKRUN | SETUP_TASKRUN_FLAG
    };
    static const unsigned best_first[] = {RECENT | SETUP_SINGLE_ISSUER | SETUP_DEFER_TASKRUN,
                                          RECENT, SETUP_SUBMIT_ALL, 0};

    int error = -EINVAL;
    for (size_t i = 0; error == -EINVAL && i < sizeof best_first / sizeof *best_first; i++) {
        struct io_uring_params params = {
            .flags = best_first[i] | IORING_SETUP_CQSIZE | IORING_SETUP_CLAMP,
            .cq_entries = entries * COMPLETIONS_PER_ENTRY,
        };
        error = io_uring_queue_init_params(entries, &ring->queues, &params);
    }
    return error;
}

/* A ring cannot change its number. So one that gets 0, 1 or 2 holds it while the next is set up. */
static int set_up_above_standard(struct faden__ring *ring, unsigned entries)
{
    struct io_uring low[FADEN__STANDARD_STREAMS];
    size_t count = 0;
    int error;
    while (!(error = set_up(ring, entries)) && ring->queues.ring_fd < FADEN__STANDARD_STREAMS &&
           count < FADEN__STANDARD_STREAMS)
        low[count++] = ring->queues;
    while (count > 0)
        io_uring_queue_exit(&low[--count]);
    return error;
}

/* Returns what the kernel lacks, or NULL. */
static const char *missing_part(struct faden__ring *ring)
{
    enum {
        FEATURES = IORING_FEAT_NODROP | IORING_FEAT_FAST_POLL | IORING_FEAT_EXT_ARG
    };
    static const int operations[] = {
        IORING_OP_RECV,   IORING_OP_SEND,     IORING_OP_RECVMSG,      IORING_OP_SENDMSG,
        IORING_OP_ACCEPT, IORING_OP_POLL_ADD, IORING_OP_ASYNC_CANCEL, IORING_OP_READ,
    };

    if ((ring->queues.features & FEATURES) != FEATURES)
        return "io_uring is older than Linux 5.11";
    struct io_uring_probe *probe = io_uring_get_probe_ring(&ring->queues);
    if (!probe)
        return "io_uring cannot be probed";
    bool complete = true;
    for (size_t i = 0; i < sizeof operations / sizeof *operations; i++)
        complete = complete && io_uring_opcode_supported(probe, operations[i]);
    io_uring_free_probe(probe);
    return complete ? NULL : "io_uring lacks an operation";
}

static int check(struct faden__ring *ring, const char **step)
{
    const char *missing = missing_part(ring);
    if (missing) {
        *step = missing;
        return -EOPNOTSUPP;
    }
    /* A sandbox may allow setting a ring up and still forbid using it. */
    *step = "io_uring_enter";
    int error = io_uring_submit_and_get_events(&ring->queues);
    return error == -EINTR ? 0 : error;
}

/* liburing maps and unmaps without the C library, so ThreadSanitizer must be told that a ring which
 * gets the address of an earlier one comes after it. */
static char ring_memory;

void faden__ring_close(struct faden__ring *ring)
{
    faden__tsan_release(&ring_memory);
    io_uring_queue_exit(&ring->queues);
}

int faden__ring_open(struct faden__ring *ring, unsigned entries, const char **step)
{
    *step = "io_uring_setup";
    int error = set_up_above_standard(ring, entries);
    if (error)
        return error;
    faden__tsan_acquire(&ring_memory);
    ring->can_poll_first = ring->queues.flags & SETUP_COOP_TASKRUN; /* they came together */
#if HAS_SET_IOWAIT
    io_uring_set_iowait(&ring->queues, false);
#endif
    error = check(ring, step);
    if (error)
        faden__ring_close(ring);
    return error;
}

bool faden__ring_has_work(const struct faden__ring *ring)
{
    unsigned flags = __atomic_load_n(ring->queues.sq.kflags, __ATOMIC_RELAXED);
    return io_uring_sq_ready(&ring->queues) || (flags & (SQ_TASKRUN | IORING_SQ_CQ_OVERFLOW));
}

/* Without ENTER_NO_IOWAIT an idle worker is shown as waiting for a disk. Before 2.10 liburing
 * cannot pass that flag, so this does its work. Nothing else in faden writes liburing's fields. */
static int wait_without_iowait(struct io_uring *queues, const struct __kernel_timespec *span)
{
    struct io_uring_getevents_arg argument = {.ts = (uintptr_t)span};
    unsigned queued = io_uring_sq_ready(queues);
    queues->sq.sqe_head = queues->sq.sqe_tail;
    __atomic_store_n(queues->sq.ktail, queues->sq.sqe_tail, __ATOMIC_RELEASE);
    return (int)faden__outcome(
        syscall(SYS_io_uring_enter, queues->ring_fd, queued, 1,
                IORING_ENTER_GETEVENTS | ENTER_NO_IOWAIT | (span ? IORING_ENTER_EXT_ARG : 0),
                span ? &argument : NULL, span ? sizeof argument : 0));
}

static int submit_and_wait(struct io_uring *queues, faden_time timeout)
{
    struct timespec span = faden__timespec(timeout);
    struct __kernel_timespec kernel_span = {span.tv_sec, span.tv_nsec};
    struct __kernel_timespec *limit = timeout == FADEN_FOREVER ? NULL : &kernel_span;
    struct io_uring_cqe *first;

    if (!HAS_SET_IOWAIT && (queues->features & FEAT_NO_IOWAIT))
        return wait_without_iowait(queues, limit);
    return limit ? io_uring_submit_and_wait_timeout(queues, &first, 1, limit, NULL)
                 : io_uring_submit_and_wait(queues, 1);
}

unsigned faden__ring_enter(struct faden__ring *ring, faden_time timeout)
{
    unsigned queued = io_uring_sq_ready(&ring->queues);
    int result = timeout > 0 ? submit_and_wait(&ring->queues, timeout)
                             : io_uring_submit_and_get_events(&ring->queues);

    if (result == -EAGAIN || result == -ENOMEM) /* the kernel is short of memory: do not spin */
        nanosleep(&(struct timespec){.tv_nsec = 100 * FADEN_US}, NULL);
    else if (result < 0 && result != -ETIME && result != -EINTR && result != -EBUSY)
        faden__die("io_uring_enter failed with requests in flight: %s", strerror(-result));
    return queued - io_uring_sq_ready(&ring->queues);
}
