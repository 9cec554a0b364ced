/* The epoll back end: try the call, and if it would block, wait for readiness and try again.
 *
 * Registrations are level-triggered, so no guess about readiness can lose an event. A descriptor
 * that faden opened stays registered between calls, with the first worker that waits on it, until
 * it reports something that nobody wants. Any other is registered only while a fiber waits. */
#include "io/backend.h"

#include "sched/clock.h"
#include "sched/report.h"

#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/syscall.h>
#include <unistd.h>

enum {
    EVENTS_PER_POLL = 256
};

/* Reported whether asked for or not. Being in every mask, it also keeps one from being zero. */
#define ALWAYS ((uint32_t)(EPOLLERR | EPOLLHUP))

/* It stays in its watch until its fiber runs again. */
struct waiter {
    struct faden__link link;
    struct faden_fiber *fiber;
    uint32_t events;
    bool woken;
};

struct watch {
    struct faden__list waiters;
    uint32_t registered; /* the events, or 0 */
    unsigned generation; /* of the descriptor, when it was registered */
    bool kept;           /* between calls */
};

struct epoll_backend {
    struct faden__backend backend;
    int set, bell;
    bool has_fine_timeouts;
    size_t unserved; /* fibers that were woken, and have yet to run */
    size_t watch_count;
    struct watch *watches; /* by descriptor */
    struct epoll_event events[EVENTS_PER_POLL];
};

static struct epoll_backend *from_loop(struct faden__loop *loop)
{
    return FADEN__CONTAINER(loop, struct epoll_backend, backend.loop);
}

static int set_interest(struct epoll_backend *self, int fd, uint32_t events)
{
    struct watch *watch = &self->watches[fd];
    struct epoll_event event = {.events = events, .data.fd = fd};
    int change = !events ? EPOLL_CTL_DEL : watch->registered ? EPOLL_CTL_MOD : EPOLL_CTL_ADD;

    int saved_errno = errno;
    int error = epoll_ctl(self->set, change, fd, &event) ? -errno : 0;
    errno = saved_errno;
    if (!error || !events)
        watch->registered = events;
    return error;
}

static bool make_room(struct epoll_backend *self, int fd)
{
    if ((size_t)fd < self->watch_count)
        return true;
    size_t count = 2 * (size_t)fd + 64;
    struct watch *watches = realloc(self->watches, count * sizeof *watches);
    if (!watches)
        return false;
    memset(watches + self->watch_count, 0, (count - self->watch_count) * sizeof *watches);
    self->watches = watches;
    self->watch_count = count;
    return true;
}

/* Only one set may keep a descriptor, since faden_close has to take it out again. */
static bool try_to_keep(const struct epoll_backend *self, const struct faden__use *use)
{
    struct faden__descriptor *descriptor = use->descriptor;
    if (use->kind == FADEN__FOREIGN)
        return false;
    faden__lock(&descriptor->lock);
    if (!descriptor->watcher)
        descriptor->watcher = self->set + 1;
    bool kept = descriptor->watcher == self->set + 1;
    faden__unlock(&descriptor->lock);
    return kept;
}

static int enrol(struct epoll_backend *self, const struct faden__use *use, uint32_t events)
{
    if (!make_room(self, use->fd))
        return -ENOMEM;
    struct watch *watch = &self->watches[use->fd];
    if (!watch->registered || watch->generation != use->descriptor->generation) {
        watch->registered = 0;
        watch->generation = use->descriptor->generation;
        watch->kept = try_to_keep(self, use);
    }
    return events & ~watch->registered ? set_interest(self, use->fd, watch->registered | events)
                                       : 0;
}

static bool withdraw(struct faden_fiber *fiber)
{
    struct waiter *waiter = fiber->wait_object;
    waiter->woken = true;
    return true;
}

static int wait_for(struct epoll_backend *self, const struct faden__use *use, short events)
{
    static const struct faden__wait_kind input = {"input", withdraw};
    static const struct faden__wait_kind output = {"room for output", withdraw};

    struct waiter waiter = {.fiber = use->fiber, .events = (unsigned short)events | ALWAYS};
    int result = enrol(self, use, waiter.events);
    if (result == -EPERM) { /* it cannot be polled, which poll takes to mean ready */
        result = events & (POLLIN | POLLOUT | POLLRDNORM | POLLWRNORM);
        return result ? result : -EINVAL;
    }
    if (result)
        return result;

    faden__list_append(&self->watches[use->fd].waiters, &waiter.link);
    result =
        faden__park_for(use->fiber, events & POLLOUT ? &output : &input, &waiter, FADEN__BY_KERNEL);
    if (result > 0)
        self->unserved--;

    struct watch *watch = &self->watches[use->fd];
    faden__list_remove(&watch->waiters, &waiter.link);
    if (!watch->kept && !watch->waiters.first && watch->registered)
        set_interest(self, use->fd, 0);
    return result;
}

static ssize_t perform(struct faden__backend *backend, const struct faden__use *use,
                       const struct faden__request *request)
{
    ssize_t result = request->expect_wait ? -EAGAIN : faden__attempt(use->fd, request);
    while (result == -EAGAIN) {
        result = wait_for(from_loop(&backend->loop), use, faden__request_events(request));
        if (result < 0 || request->operation == FADEN__POLL)
            return result;
        if (use->revoked)
            return -EBADF;
        result = faden__attempt(use->fd, request);
        int status = result == -EAGAIN ? faden__use_status(use) : 0;
        if (status)
            return status;
    }
    return result;
}

static void handle(struct epoll_backend *self, int fd, uint32_t events)
{
    const struct watch *watch = &self->watches[fd];
    uint32_t wanted = 0;

    FADEN__EACH(link, &watch->waiters) {
        struct waiter *waiter = FADEN__CONTAINER(link, struct waiter, link);
        wanted |= waiter->events;
        if (!waiter->woken && (waiter->events & events)) {
            waiter->woken = true;
            self->unserved++;
            faden__wake(waiter->fiber, (int)(waiter->events & events));
        }
    }
    if (events & ~wanted)
        set_interest(self, fd, wanted);
}

/* epoll_wait counts in milliseconds; epoll_pwait2, from Linux 5.11, in nanoseconds. */
static int collect(struct epoll_backend *self, faden_time timeout)
{
    if (timeout <= 0 || timeout == FADEN_FOREVER)
        return epoll_wait(self->set, self->events, EVENTS_PER_POLL, timeout <= 0 ? 0 : -1);

    struct timespec span = faden__timespec(timeout);
#ifdef SYS_epoll_pwait2
    if (self->has_fine_timeouts) {
        int64_t kernel_span[2] = {span.tv_sec, span.tv_nsec};
        long count = syscall(SYS_epoll_pwait2, self->set, self->events, EVENTS_PER_POLL,
                             kernel_span, NULL, (size_t)0);
        if (count >= 0 || (errno != ENOSYS && errno != EPERM))
            return (int)count;
        self->has_fine_timeouts = false;
    }
#endif
    int milliseconds = (int)(span.tv_sec * 1000 + (span.tv_nsec + FADEN_MS - 1) / FADEN_MS);
    return epoll_wait(self->set, self->events, EVENTS_PER_POLL, milliseconds);
}

static void poll_loop(struct faden__loop *loop, faden_time timeout)
{
    struct epoll_backend *self = from_loop(loop);
    if (self->unserved) /* their events would only be reported again */
        return;
    int count = collect(self, timeout);
    if (count < 0 && (errno == EBADF || errno == EINVAL))
        faden__die("a worker's epoll descriptor was closed behind its back");
    for (int i = 0; i < count; i++)
        if (self->events[i].data.fd != self->bell)
            handle(self, self->events[i].data.fd, self->events[i].events);
}

static void wake_loop(struct faden__loop *loop)
{
    eventfd_write(from_loop(loop)->bell, 1);
}

/* Descriptors may outlive the run, and must not name this set when they are closed. */
static void disown(const struct epoll_backend *self, int fd)
{
    struct faden__descriptor *descriptor = faden__descriptor_of(fd);
    faden__lock(&descriptor->lock);
    if (descriptor->watcher == self->set + 1)
        descriptor->watcher = 0;
    faden__unlock(&descriptor->lock);
}

static void stop_loop(struct faden__loop *loop)
{
    struct epoll_backend *self = from_loop(loop);
    for (size_t fd = 0; fd < self->watch_count; fd++)
        if (self->watches[fd].kept)
            disown(self, (int)fd);
    if (self->bell >= 0)
        close(self->bell);
    if (self->set >= 0)
        close(self->set);
    free(self->watches);
    free(self);
}

/* The bell is edge-triggered, so it never needs reading. */
static bool open_set(struct epoll_backend *self, const char **step)
{
    *step = "epoll_create1";
    self->set = epoll_create1(EPOLL_CLOEXEC);
    if (self->set < 0)
        return false;
    *step = "eventfd";
    self->bell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (self->bell < 0)
        return false;
    *step = "epoll_ctl";
    struct epoll_event event = {.events = EPOLLIN | EPOLLET, .data.fd = self->bell};
    return epoll_ctl(self->set, EPOLL_CTL_ADD, self->bell, &event) == 0;
}

int faden__epoll_start(struct faden__backend **out, struct faden__worker *worker, const char **step)
{
    (void)worker;
    *step = "epoll";
    struct epoll_backend *self = calloc(1, sizeof *self);
    if (!self)
        return -ENOMEM;
    self->backend = (struct faden__backend){{poll_loop, wake_loop, stop_loop}, "epoll", perform};
    self->bell = -1;
    self->has_fine_timeouts = !faden__tools_valgrind(); /* it would print a warning */
    if (!open_set(self, step)) {
        int error = -errno;
        stop_loop(&self->backend.loop);
        return error;
    }
    *out = &self->backend;
    return 0;
}
