/* The io_uring back end. A fiber queues one single-shot request and parks; the worker submits and
 * reaps for all of them in one system call. Only a request's own completion ends its wait, even if
 * it was cancelled, so the kernel has always let go of the caller's memory. */
#include "base/own-call.h"
#include "io/backend/backend.h"

#include "io/backend/kernel.h"
#include "io/backend/ring.h"
#include "io/standard.h"
#include "sched/kernel-threads.h"

#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <unistd.h>

enum {
    TRIES_TO_SKIP = 16
};

enum stage {
    IN_RING,
    TO_SUBMIT, /* in the backlog, as the submission queue was full */
    TO_CANCEL, /* in the ring, and in the backlog for its cancel */
};

struct operation {
    struct faden_fiber *fiber; /* NULL for the bell and for a watch */
    enum stage stage;
    int fd;
    bool polls_first;
    const struct faden__request *request; /* NULL in a file_read */
    struct faden__link in_backlog;
};

struct file_read {
    struct operation operation;
    struct iovec buffer;
    int64_t offset;
};

struct uring_backend {
    struct faden__backend backend;
    struct faden__ring ring;
    struct faden__list backlog;
    struct faden__counters *counters;
    struct operation bell; /* a poll of the eventfd that wakes the worker */
    bool bell_armed;
    bool may_have_more; /* one enter completes only so many requests, and flags none of the rest */

    /* What a fiber that is alone on its worker is likely to find when it reads. */
    int streaming;          /* the socket whose last read filled its buffer, or -1 */
    unsigned skipped_tries; /* reads of it to leave to the ring, since a direct try has failed */
    const struct faden__descriptor *just_sent; /* its peer cannot have answered yet */
    unsigned just_sent_generation;
};

static struct uring_backend *from_loop(struct faden__loop *loop)
{
    return FADEN__CONTAINER(loop, struct uring_backend, backend.loop);
}

/* Sends do not wait in the kernel, which would give each one a thread once its peer had half
 * closed. They come back with -EAGAIN instead. */
static inline void prepare(struct io_uring_sqe *sqe, struct operation *operation)
{
    const struct faden__request *request = operation->request;
    int fd = operation->fd, flags = request->flags;

    switch (request->operation) {
    case FADEN__RECV:
        io_uring_prep_recv(sqe, fd, request->data, request->size, flags);
        break;
    case FADEN__SEND:
        io_uring_prep_send(sqe, fd, request->data, request->size, flags | MSG_DONTWAIT);
        break;
    case FADEN__RECVMSG:
        io_uring_prep_recvmsg(sqe, fd, request->data, (unsigned)flags);
        break;
    case FADEN__SENDMSG:
        io_uring_prep_sendmsg(sqe, fd, request->data, (unsigned)flags | MSG_DONTWAIT);
        break;
    case FADEN__ACCEPT:
        io_uring_prep_accept(sqe, fd, request->data, request->length, flags);
        break;
    case FADEN__POLL:
        io_uring_prep_poll_add(sqe, fd, (unsigned)flags);
        break;
    }
    io_uring_sqe_set_data(sqe, operation);
}

/* A cancel may find its request gone, and the address in use again; but that later request is
 * behind it in the queue, so it finds nothing. Its own completion means nothing and is skipped. */
__attribute__((always_inline)) static inline bool try_to_queue(struct uring_backend *self,
                                                               struct operation *operation)
{
    struct io_uring_sqe *sqe = io_uring_get_sqe(&self->ring.queues);
    if (!sqe)
        return false;
    if (operation->stage == TO_CANCEL) {
        io_uring_prep_cancel(sqe, operation, 0);
        io_uring_sqe_set_data(sqe, NULL);
    } else if (FADEN__LIKELY(operation->request)) {
        prepare(sqe, operation);
        if (operation->polls_first)
            sqe->ioprio = IORING_RECVSEND_POLL_FIRST;
    } else {
        const struct file_read *read = FADEN__CONTAINER(operation, struct file_read, operation);
        io_uring_prep_read(sqe, operation->fd, read->buffer.iov_base,
                           (unsigned)read->buffer.iov_len, (uint64_t)read->offset);
        io_uring_sqe_set_data(sqe, operation);
    }
    operation->stage = IN_RING;
    return true;
}

static inline void queue(struct uring_backend *self, struct operation *operation, enum stage stage)
{
    operation->stage = stage;
    if (self->backlog.first || !try_to_queue(self, operation))
        faden__list_append(&self->backlog, &operation->in_backlog);
}

/* Returns true if the kernel never saw it. Otherwise its completion is still to come. */
static bool cancel(struct uring_backend *self, struct operation *operation)
{
    if (operation->stage == TO_SUBMIT) {
        faden__list_remove(&self->backlog, &operation->in_backlog);
        return true;
    }
    queue(self, operation, TO_CANCEL);
    return false;
}

static bool withdraw(struct faden_fiber *fiber)
{
    return cancel(from_loop(fiber->worker->loop), fiber->wait_object);
}

/* Sanitizers check a buffer by standing in for the C library's call, which a ring does not make. */
__attribute__((noinline)) static void show_to_sanitizers(const struct faden__request *request,
                                                         size_t moved)
{
    const struct msghdr single = {.msg_iov = &(struct iovec){request->data, request->size},
                                  .msg_iovlen = 1};
    const struct msghdr *message = &single;
    enum faden__operation operation = request->operation;
    if (operation == FADEN__ACCEPT || operation == FADEN__POLL || (request->flags & MSG_TRUNC))
        return;
    if (operation == FADEN__RECVMSG || operation == FADEN__SENDMSG)
        message = request->data;

    for (size_t i = 0; i < message->msg_iovlen && moved; i++) {
        const struct iovec *part = &message->msg_iov[i];
        size_t size = part->iov_len < moved ? part->iov_len : moved;
        if (size)
            faden__sanitizer_check_access(part->iov_base, size,
                                          faden__request_events(request) == POLLIN);
        moved -= size;
    }
}

static inline int run(struct uring_backend *self, struct operation *operation)
{
    static const struct faden__wait_kind kinds[] = {
        [FADEN__RECV] = {"input", withdraw},          [FADEN__RECVMSG] = {"input", withdraw},
        [FADEN__SEND] = {"output to go", withdraw},   [FADEN__SENDMSG] = {"output to go", withdraw},
        [FADEN__ACCEPT] = {"a connection", withdraw}, [FADEN__POLL] = {"a descriptor", withdraw},
    };

    struct faden_fiber *fiber = operation->fiber;
    const struct faden__request *request = operation->request;
    queue(self, operation, TO_SUBMIT);
    int result = faden__park_for(fiber, &kinds[request->operation], operation, FADEN__BY_KERNEL);
    if (result == -ECANCELED || result == -EINTR)
        return fiber->interrupted_by ? fiber->interrupted_by : -EAGAIN;
    if (FADEN__UNLIKELY(fiber->worker->sanitized) && result > 0)
        show_to_sanitizers(request, (size_t)result);
    return result;
}

static inline int submit_and_wait(struct uring_backend *self, struct faden_fiber *fiber, int fd,
                                  const struct faden__request *request)
{
    return run(self, &(struct operation){.fiber = fiber, .fd = fd, .request = request});
}

/* A ring poll ends on POLLRDHUP unasked, and would again at once. An epoll set filters that out.
 * Returns the set, or an error. */
static int open_filter(int fd, short events)
{
    struct epoll_event event = {.events = (unsigned short)events};
    FADEN__KEEP_ERRNO;
    int set = faden__open_epoll();
    int error = set < 0 ? 0 : (int)faden__outcome(epoll_ctl(set, EPOLL_CTL_ADD, fd, &event));
    if (error)
        close(set);
    return error ? error : set;
}

static int wait_past_half_close(struct uring_backend *self, const struct faden__use *use,
                                short events)
{
    static const struct faden__request readable = {.operation = FADEN__POLL, .flags = POLLIN};

    int set = open_filter(use->fd, events);
    if (set < 0)
        return -EAGAIN; /* the caller falls back on pauses */

    FADEN__KEEP_ERRNO;
    struct epoll_event event;
    int result = submit_and_wait(self, use->fiber, set, &readable);
    if (result > 0)
        result = FADEN__OWN(epoll_wait(set, &event, 1, 0)) == 1 ? (int)event.events : -EAGAIN;
    close(set);
    return result;
}

static int wait_for(struct uring_backend *self, const struct faden__use *use, short events)
{
    struct faden__request request = {.operation = FADEN__POLL, .flags = (unsigned short)events};
    int result = submit_and_wait(self, use->fiber, use->fd, &request);
    if (result < 0)
        return result;
    result &= request.flags | POLLERR | POLLHUP;
    if (!result)
        result = faden__use_status(use);
    return result ? result : wait_past_half_close(self, use, events);
}

__attribute__((noinline)) static int wait_and_retry(struct uring_backend *self,
                                                    const struct faden__use *use,
                                                    const struct faden__request *request)
{
    for (faden_time pause = 0;;) {
        int result = faden__use_status(use);
        if (!result)
            result = wait_for(self, use, faden__request_events(request));
        if (result > 0 && request->operation != FADEN__POLL)
            result = use->revoked ? -EBADF : (int)faden__kernel_attempt(use->fd, request);
        if (result == -EAGAIN)
            result = (int)faden__kernel_attempt_past_shutdown(use->fd, request);
        /* Ready, and yet no use: polling again at once could go on like that for ever. */
        if (result != -EAGAIN || (result = faden__pause(use, &pause)))
            return result;
    }
}

/* With nothing to share a system call with, a plain send costs less than a trip through the ring.
 */
static bool is_alone(const struct uring_backend *self, const struct faden_fiber *fiber)
{
    return !fiber->worker->ready && !faden__ring_has_work(&self->ring);
}

/* The ring of Linux 5.11 refuses control data. And the kernel reads a message's two lengths as
 * whole words, of which musl declares half as padding, that only its own calls clear. */
static bool needs_libc(const struct faden__request *request)
{
    if (request->operation != FADEN__RECVMSG && request->operation != FADEN__SENDMSG)
        return false;
    const struct msghdr *message = request->data;
    const char *bytes = request->data;
    size_t count, control_size;
    memcpy(&count, bytes + offsetof(struct msghdr, msg_iov) + sizeof(void *), sizeof count);
    memcpy(&control_size, bytes + offsetof(struct msghdr, msg_control) + sizeof(void *),
           sizeof control_size);
    return control_size != 0 || count != (size_t)message->msg_iovlen;
}

/* A read that filled its buffer has probably left more, which a plain receive gets for less. */
static inline ssize_t receive(struct uring_backend *self, const struct faden__use *use,
                              const struct faden__request *request)
{
    int result = -EAGAIN;
    if (self->streaming == use->fd && is_alone(self, use->fiber) && self->skipped_tries-- == 0) {
        result = (int)faden__kernel_attempt(use->fd, request);
        self->skipped_tries = result == -EAGAIN ? TRIES_TO_SKIP : 0;
    }
    bool polls_first = self->just_sent == use->descriptor &&
                       self->just_sent_generation == use->descriptor->generation;
    self->just_sent = NULL;
    if (result == -EAGAIN)
        result = run(self, &(struct operation){.fiber = use->fiber,
                                               .fd = use->fd,
                                               .polls_first = polls_first,
                                               .request = request});
    self->streaming = (size_t)result == request->size ? use->fd : -1;
    return result == -EAGAIN ? wait_and_retry(self, use, request) : result;
}

/* An accept is tried first: the ring would take one connection for each round of the ready queue.
 */
static ssize_t perform(struct faden__backend *backend, const struct faden__use *use,
                       const struct faden__request *request)
{
    struct uring_backend *self = from_loop(&backend->loop);
    if (request->operation == FADEN__RECV)
        return receive(self, use, request);

    bool avoids_ring = needs_libc(request) ||
                       (faden__request_events(request) == POLLOUT && is_alone(self, use->fiber));
    int result = -EAGAIN;
    if (avoids_ring || request->operation == FADEN__ACCEPT)
        result = (int)faden__kernel_attempt(use->fd, request);
    if (result > 0 && request->operation == FADEN__SEND && use->kind == FADEN__SOCKET &&
        self->ring.can_poll_first) {
        self->just_sent = use->descriptor;
        self->just_sent_generation = use->descriptor->generation;
    }
    if (result == -EAGAIN && !avoids_ring && request->operation != FADEN__POLL)
        result = submit_and_wait(self, use->fiber, use->fd, request);
    return result == -EAGAIN ? wait_and_retry(self, use, request) : result;
}

/* It counts as a helper's work too, so that the virtual clock stands still for it. */
static ssize_t read_file(struct faden__backend *backend, const struct faden__use *use,
                         struct iovec buffer, int64_t offset)
{
    static const struct faden__wait_kind reading = {"a file", withdraw};

    struct faden_fiber *fiber = use->fiber;
    struct file_read read = {{.fiber = fiber, .fd = use->fd}, buffer, offset};
    faden__expect_kernel_threads();
    queue(from_loop(&backend->loop), &read.operation, TO_SUBMIT);
    fiber->worker->helper_waits++;
    int result = faden__park_for(fiber, &reading, &read.operation, FADEN__BY_KERNEL);
    fiber->worker->helper_waits--;
    if (result == -ECANCELED || result == -EINTR)
        return fiber->interrupted_by ? fiber->interrupted_by : -EAGAIN;
    if (FADEN__UNLIKELY(fiber->worker->sanitized) && result > 0)
        faden__sanitizer_check_access(buffer.iov_base, (size_t)result, true);
    return result;
}

/* The state of a faden__watch. */
struct watching {
    struct operation operation;
    struct faden__request request;
    int filter; /* what is polled in place of a half-closed socket, or -1 */
    bool is_stopping;
} __attribute__((may_alias));

static void poll_for_watch(struct uring_backend *self, struct watching *state, int fd, short events)
{
    state->request =
        (struct faden__request){.operation = FADEN__POLL, .flags = (unsigned short)events};
    state->operation = (struct operation){.fd = fd, .request = &state->request};
    queue(self, &state->operation, TO_SUBMIT);
}

static int start_watch(struct faden__backend *backend, struct faden__watch *watch)
{
    struct watching *state = (struct watching *)watch->state;
    _Static_assert(sizeof *state <= sizeof watch->state, "a watch is too small");

    *state = (struct watching){.filter = -1};
    poll_for_watch(from_loop(&backend->loop), state, watch->use->fd, watch->events);
    watch->use->fiber->worker->kernel_waits++;
    return 0;
}

static void release_watch(const struct faden__watch *watch)
{
    const struct watching *state = (const struct watching *)watch->state;
    if (state->filter >= 0)
        faden__kernel_sockets.close(state->filter);
    watch->use->fiber->worker->kernel_waits--;
}

static bool stop_watch(struct faden__backend *backend, struct faden__watch *watch)
{
    struct watching *state = (struct watching *)watch->state;
    state->is_stopping = true;
    bool is_over = cancel(from_loop(&backend->loop), &state->operation);
    if (is_over)
        release_watch(watch);
    return is_over;
}

static void complete_watch(struct uring_backend *self, struct watching *state, int result)
{
    struct faden__watch *watch = FADEN__CONTAINER(state, struct faden__watch, state);
    bool is_unasked = result > 0 && !(result & (state->request.flags | POLLERR | POLLHUP));
    if (is_unasked && !state->is_stopping && state->filter < 0) {
        result = state->filter = open_filter(watch->use->fd, watch->events);
        if (result >= 0) {
            poll_for_watch(self, state, state->filter, POLLIN);
            return;
        }
    }
    release_watch(watch);
    watch->on_end(watch, result == -ECANCELED || result == -EINTR ? 0 : result);
}

static void complete(struct uring_backend *self, struct operation *operation, int result)
{
    if (operation->stage == TO_CANCEL)
        faden__list_remove(&self->backlog, &operation->in_backlog);
    if (operation->fiber) {
        faden__wake(operation->fiber, result);
    } else if (operation != &self->bell) {
        complete_watch(self, FADEN__CONTAINER(operation, struct watching, operation), result);
    } else {
        eventfd_t rings;
        eventfd_read(operation->fd, &rings);
        self->bell_armed = false;
    }
}

static unsigned reap(struct uring_backend *self)
{
    struct io_uring_cqe *cqe;
    unsigned head, count = 0;
    io_uring_for_each_cqe(&self->ring.queues, head, cqe)
    {
        struct operation *operation = io_uring_cqe_get_data(cqe);
        if (operation)
            complete(self, operation, cqe->res);
        count++;
    }
    io_uring_cq_advance(&self->ring.queues, count);
    return count;
}

static void queue_backlog(struct uring_backend *self)
{
    FADEN__EACH(link, &self->backlog) {
        if (!try_to_queue(self, FADEN__CONTAINER(link, struct operation, in_backlog)))
            return;
        faden__list_remove(&self->backlog, link);
    }
}

static void poll_loop(struct faden__loop *loop, faden_time timeout)
{
    struct uring_backend *self = from_loop(loop);
    if (timeout > 0 && !self->bell_armed) {
        self->bell_armed = true;
        queue(self, &self->bell, TO_SUBMIT);
    }

    unsigned submitted;
    do {
        queue_backlog(self);
        if (self->backlog.first)
            timeout = 0;
        submitted = 0;
        if (timeout > 0 || self->may_have_more || faden__ring_has_work(&self->ring)) {
            submitted = faden__ring_enter(&self->ring, timeout);
            faden__count(&self->counters->ring_enters, 1);
            faden__count(&self->counters->ring_entries, (long)submitted);
        }
        self->may_have_more = reap(self) > 0;
    } while (self->backlog.first && submitted);
}

static void wake_loop(struct faden__loop *loop)
{
    eventfd_write(from_loop(loop)->bell.fd, 1);
}

static void stop_loop(struct faden__loop *loop)
{
    struct uring_backend *self = from_loop(loop);
    faden__ring_close(&self->ring);
    close(self->bell.fd);
    free(self);
}

int faden__uring_start(struct faden__backend **out, struct faden__worker *worker, const char **step)
{
    static const struct faden__request bell_rung = {.operation = FADEN__POLL, .flags = POLLIN};

    *step = "io_uring";
    struct uring_backend *self = malloc(sizeof *self);
    if (!self)
        return -ENOMEM;
    *self = (struct uring_backend){
        .backend = {.loop = {poll_loop, wake_loop, stop_loop},
                    .name = "io_uring",
                    .sockets = &faden__kernel_sockets,
                    .perform = perform,
                    .read_file = read_file,
                    .watch = start_watch,
                    .unwatch = stop_watch},
        .counters = &worker->counters,
        .streaming = -1,
        .bell = {.fd = faden__open_eventfd(0), .request = &bell_rung},
    };

    *step = "eventfd";
    int error = self->bell.fd < 0
                    ? self->bell.fd
                    : faden__ring_open(&self->ring, worker->runtime->config.ring_entries, step);
    if (error) {
        if (self->bell.fd >= 0)
            close(self->bell.fd);
        free(self);
        return error;
    }
    *out = &self->backend;
    return 0;
}
