/* io_uring: setting a ring up, entering it, and the requests inside it. A request that is to fail
 * becomes a no-op on its way in, and its completion gets the error on the way out. */
#include "faults/inject.h"

#include <liburing.h>
#include <sys/syscall.h>

long REAL(syscall)(long number, ...);

static __thread struct io_uring *ring;
static __thread unsigned accepted_flags;
static __thread struct {
    uint64_t request;
    int error;
} doomed;

unsigned ring_flags(void)
{
    return accepted_flags;
}

WRAP(io_uring_queue_init_params, int, unsigned entries, struct io_uring *queues,
     struct io_uring_params *params)
{
    if (params->flags & kernel.unknown_ring_flags)
        return -EINVAL;
    int result = -FAULT("io_uring_setup", {.error = ENOMEM}, {.error = EMFILE},
                        {EPERM, .repeats = FOR_EVER}, {ENOSYS, .repeats = FOR_EVER});
    if (result || (result = REAL(io_uring_queue_init_params)(entries, queues, params)))
        return result;
    queues->features &= ~kernel.missing_ring_features;
    ring = queues;
    accepted_flags = params->flags;
    tally(RINGS, +1);
    return 0;
}

WRAP(io_uring_queue_exit, void, struct io_uring *queues)
{
    tally(RINGS, -1);
    REAL(io_uring_queue_exit)(queues);
}

WRAP(io_uring_get_probe_ring, struct io_uring_probe *, struct io_uring *queues)
{
    if (fails_with(FAULT("io_uring_probe", {.error = EOPNOTSUPP})))
        return NULL;
    struct io_uring_probe *probe = REAL(io_uring_get_probe_ring)(queues);
    if (probe)
        probe->ops[kernel.missing_ring_operation].flags = 0;
    tally(BLOCKS, probe != NULL);
    return probe;
}

WRAP(io_uring_free_probe, void, struct io_uring_probe *probe)
{
    tally(BLOCKS, -(probe != NULL));
    REAL(io_uring_free_probe)(probe);
}

/* A cancel needs nothing that could run out, so it has no faults. */
static int fault_of(const struct io_uring_sqe *sqe)
{
    static const struct fault of_transfer[] = {
        {.error = ECONNRESET},         {.error = ENOMEM},
        {EINTR, .demand = WORK},       {EAGAIN, .demand = WORK},
        {SHORT_COUNT, .demand = WORK}, {0}};
    static const struct fault of_message[] = {{.error = ENOMEM}, {EINTR, .demand = WORK}, {0}};
    static const struct fault of_accept[] = {
        {.error = EMFILE}, {ECONNABORTED, .demand = WORK}, {EINTR, .demand = WORK}, {0}};
    static const struct fault of_file[] = {{.error = EIO}, {EAGAIN, .demand = WORK}, {0}};
    static const struct fault of_poll[] = {{.error = ENOMEM}, {ECANCELED, .demand = WORK}, {0}};

    switch (sqe->opcode) {
    case IORING_OP_RECV:
        return fault_at("ring recv", NULL, of_transfer);
    case IORING_OP_SEND:
        return fault_at("ring send", NULL, of_transfer);
    case IORING_OP_RECVMSG:
        return fault_at("ring recvmsg", NULL, of_message);
    case IORING_OP_SENDMSG:
        return fault_at("ring sendmsg", NULL, of_message);
    case IORING_OP_ACCEPT:
        return fault_at("ring accept", NULL, of_accept);
    case IORING_OP_READ:
        return fault_at("ring read", NULL, of_file);
    case IORING_OP_POLL_ADD:
        return fault_at("ring poll", NULL, of_poll);
    default:
        return 0;
    }
}

static void spoil_requests(unsigned count)
{
    for (unsigned i = 0; i < count; i++) {
        struct io_uring_sqe *sqe = &ring->sq.sqes[(*ring->sq.khead + i) & *ring->sq.kring_mask];
        int error = on_socket(sqe->fd, fault_of(sqe));
        if (error == SHORT_COUNT) {
            sqe->len = (unsigned)shortened(error, sqe->fd, sqe->len);
        } else if (error) {
            doomed.request = sqe->user_data;
            doomed.error = error;
            *sqe = (struct io_uring_sqe){.opcode = IORING_OP_NOP, .user_data = doomed.request};
        }
    }
}

static void spoil_completion(void)
{
    struct io_uring_cqe *cqe;
    unsigned head;
    io_uring_for_each_cqe(ring, head, cqe)
    {
        if (doomed.error && cqe->user_data == doomed.request) {
            cqe->res = -doomed.error;
            doomed.error = 0;
        }
    }
}

static int fault_of_enter(const void *address)
{
    static const struct fault faults[] = {{EINTR, .demand = WORK},
                                          {EBUSY, .demand = WORK},
                                          {EAGAIN, .demand = WORK, .repeats = 1},
                                          {SHORT_COUNT, .demand = WORK},
                                          {0}};
    static const struct fault while_probing[] = {{EINTR, .demand = WORK}, {.error = EPERM}, {0}};

    return ring->sq.sqe_tail == 0 && ring->sq.sqe_head == 0
               ? fault_at("first io_uring_enter", address, while_probing)
               : fault_at("io_uring_enter", address, faults);
}

long enter_ring(const void *address, const long *arguments)
{
    unsigned submit = (unsigned)arguments[1], wait_for = (unsigned)arguments[2];
    int error = fault_of_enter(address);
    if (fails_with(error))
        return -1;
    if (error == SHORT_COUNT && submit > 0) { /* the kernel then returns without waiting */
        submit--;
        wait_for = 0;
    }

    spoil_requests(submit);
    long result = REAL(syscall)(SYS_io_uring_enter, arguments[0], submit, wait_for, arguments[3],
                                arguments[4], arguments[5]);
    spoil_completion();
    return result;
}

/* liburing makes its system calls itself, so they cannot be cut short. */
#define ENTER_BY(call)                                        \
    int result = fault_of_enter(__builtin_return_address(0)); \
    if (fails_with(result))                                   \
        return -result;                                       \
    spoil_requests(io_uring_sq_ready(queues));                \
    result = (call);                                          \
    spoil_completion();                                       \
    return result

WRAP(io_uring_submit_and_get_events, int, struct io_uring *queues)
{
    ENTER_BY(REAL(io_uring_submit_and_get_events)(queues));
}

WRAP(io_uring_submit_and_wait, int, struct io_uring *queues, unsigned count)
{
    ENTER_BY(REAL(io_uring_submit_and_wait)(queues, count));
}

WRAP(io_uring_submit_and_wait_timeout, int, struct io_uring *queues, struct io_uring_cqe **first,
     unsigned count, struct __kernel_timespec *limit, sigset_t *mask)
{
    ENTER_BY(REAL(io_uring_submit_and_wait_timeout)(queues, first, count, limit, mask));
}
