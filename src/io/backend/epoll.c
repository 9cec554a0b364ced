/* The epoll back end: try the call, and if it would block, wait for readiness and try again.
 *
 * Registrations are edge-triggered, so a fiber waits only when it knows that the descriptor is not
 * ready. One that faden opened stays registered between calls, with the first worker that waits on
 * it. Any other is registered only while a fiber waits. */
#include "io/backend/backend.h"

#include "io/backend/kernel.h"
#include "io/standard.h"
#include "sched/clock.h"
#include "sched/report.h"

#include <netinet/in.h>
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

/* After one of these, even a TCP read can come up short and leave something behind. */
#define UNUSUAL (ALWAYS | EPOLLRDHUP | EPOLLPRI)

/* Whether a read that comes up short has emptied the socket. */
enum short_read {
    NOT_ASKED,
    EMPTIES,
    PROVES_NOTHING
};

/* It stays in its watch until its fiber runs again, unless it is one of several. */
struct waiter {
    struct faden__link link;
    struct faden_fiber *fiber;
    uint32_t events;
    bool woken;
    bool is_taker;
    bool is_one_of_several; /* it is the state of a faden__watch, and its fiber is not for waking */
} __attribute__((may_alias));

struct watch {
    /* Fibers that read or accept are woken one at a time, since the first may leave nothing. Each
     * wakes the next when its call ends. The other waiters are all woken at once. */
    struct faden__list takers, waiters;
    uint32_t registered; /* the events, or 0 */
    unsigned generation; /* of the descriptor, when it was registered */
    enum short_read short_read;
    bool kept;  /* between calls */
    bool shut;  /* it has reported EPOLLRDHUP */
    bool empty; /* a read has emptied it, and there has been no event since */
};

struct epoll_backend {
    struct faden__backend backend;
    int set, bell;
    bool has_fine_timeouts;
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
    struct epoll_event event = {.events = events | EPOLLET, .data.fd = fd};
    int change = !events ? EPOLL_CTL_DEL : watch->registered ? EPOLL_CTL_MOD : EPOLL_CTL_ADD;

    FADEN__KEEP_ERRNO;
    int error = (int)faden__outcome(epoll_ctl(self->set, change, fd, &event));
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

/* The descriptor's watch, if it is registered; closing a descriptor ends that unseen. */
static struct watch *live_watch(const struct epoll_backend *self, const struct faden__use *use)
{
    if ((size_t)use->fd >= self->watch_count)
        return NULL;
    struct watch *watch = &self->watches[use->fd];
    return watch->registered && watch->generation == use->descriptor->generation ? watch : NULL;
}

static int enrol(struct epoll_backend *self, const struct faden__use *use, uint32_t events)
{
    struct watch *watch = live_watch(self, use);
    if (!watch) {
        if (!make_room(self, use->fd))
            return -ENOMEM;
        watch = &self->watches[use->fd];
        *watch = (struct watch){.takers = watch->takers,
                                .waiters = watch->waiters,
                                .generation = use->descriptor->generation,
                                .kept = try_to_keep(self, use)};
    }
    events |= watch->registered | UNUSUAL;
    return events == watch->registered ? 0 : set_interest(self, use->fd, events);
}

static bool withdraw(struct faden_fiber *fiber)
{
    struct waiter *waiter = fiber->wait_object;
    waiter->woken = true;
    return true;
}

__attribute__((always_inline)) static inline int
add_waiter(struct epoll_backend *self, const struct faden__use *use, struct waiter *waiter)
{
    int error = enrol(self, use, waiter->events);
    if (error == -EPERM) /* it cannot be polled, so what does not hold now never will */
        return -EINVAL;
    if (error)
        return error;
    struct watch *watch = &self->watches[use->fd];
    faden__list_append(waiter->is_taker ? &watch->takers : &watch->waiters, &waiter->link);
    return 0;
}

__attribute__((always_inline)) static inline void remove_waiter(struct epoll_backend *self, int fd,
                                                                struct waiter *waiter)
{
    struct watch *watch = &self->watches[fd];
    faden__list_remove(waiter->is_taker ? &watch->takers : &watch->waiters, &waiter->link);
    if (!watch->kept && !watch->takers.first && !watch->waiters.first && watch->registered)
        set_interest(self, fd, 0);
}

__attribute__((always_inline)) static inline int wait_for(struct epoll_backend *self,
                                                          const struct faden__use *use,
                                                          const struct faden__request *request)
{
    static const struct faden__wait_kind input = {"input", withdraw};
    static const struct faden__wait_kind output = {"room for output", withdraw};

    short events = faden__request_events(request);
    bool only_looks = request->operation == FADEN__POLL && !(request->flags & FADEN__TO_READ);
    struct waiter waiter = {.fiber = use->fiber,
                            .events = (unsigned short)events | ALWAYS,
                            .is_taker = events == POLLIN && !only_looks};
    int result = add_waiter(self, use, &waiter);
    if (result)
        return result;
    result =
        faden__park_for(use->fiber, events & POLLOUT ? &output : &input, &waiter, FADEN__BY_KERNEL);
    remove_waiter(self, use->fd, &waiter);
    return result;
}

static int start_watch(struct faden__backend *backend, struct faden__watch *watch)
{
    struct waiter *waiter = (struct waiter *)watch->state;
    _Static_assert(sizeof *waiter <= sizeof watch->state, "a watch is too small");

    *waiter = (struct waiter){.fiber = watch->use->fiber,
                              .events = (unsigned short)watch->events | ALWAYS,
                              .is_one_of_several = true};
    int error = add_waiter(from_loop(&backend->loop), watch->use, waiter);
    waiter->fiber->worker->kernel_waits += !error;
    return error;
}

static bool stop_watch(struct faden__backend *backend, struct faden__watch *watch)
{
    remove_waiter(from_loop(&backend->loop), watch->use->fd, (struct waiter *)watch->state);
    watch->use->fiber->worker->kernel_waits--;
    return true;
}

/* Datagrams, and the parts of a Unix stream, come one to a read however many there are. */
static bool short_read_empties(struct watch *watch, const struct faden__use *use)
{
    /* A read stops where the urgent byte was, even if it was taken before its event was seen. */
    if (atomic_load_explicit(&use->descriptor->had_urgent_data, memory_order_relaxed))
        return false;
    if (watch->short_read == NOT_ASKED)
        watch->short_read =
            faden__socket_option(use->fd, SO_PROTOCOL) == IPPROTO_TCP ? EMPTIES : PROVES_NOTHING;
    return watch->short_read == EMPTIES;
}

/* Remembering that a socket is empty saves the read that would only find that out. */
__attribute__((always_inline)) static inline ssize_t attempt(const struct epoll_backend *self,
                                                             const struct faden__use *use,
                                                             const struct faden__request *request)
{
    if (request->operation == FADEN__POLL)
        return faden__kernel_sockets.poll_now(use->fd, faden__request_events(request));
    bool plain_read = request->operation == FADEN__RECV && !request->flags;
    struct watch *watch = live_watch(self, use);
    if (plain_read && watch && watch->empty)
        return -EAGAIN;

    ssize_t result = faden__kernel_attempt(use->fd, request);
    if (result == -EAGAIN && watch && watch->shut)
        return faden__kernel_attempt_past_shutdown(use->fd, request);
    if (plain_read && watch && watch->kept && (watch->registered & EPOLLIN) && result > 0 &&
        (size_t)result < request->size)
        watch->empty = short_read_empties(watch, use);
    return result;
}

/* events is 0 if nothing is known, and the taker has to look for itself. */
static inline void wake_first_taker(const struct watch *watch, uint32_t events)
{
    struct faden__link *link = watch->takers.first;
    struct waiter *waiter = link ? FADEN__CONTAINER(link, struct waiter, link) : NULL;
    if (waiter && !waiter->woken) {
        waiter->woken = true;
        faden__wake(waiter->fiber, (int)events);
    }
}

/* No checkpoint between a try and its wait: if it yielded, the edge could pass unseen. */
__attribute__((always_inline)) static inline ssize_t
wait_and_retry(struct epoll_backend *self, const struct faden__use *use,
               const struct faden__request *request)
{
    faden_time pause = 0;
    bool standing_error = false; /* such as an unread error queue: each registration reports it */
    ssize_t result;
    do {
        if ((result = faden__status(use->fiber)))
            return result;
        result = standing_error || faden__lacks_event(request) ? faden__pause(use, &pause)
                                                               : wait_for(self, use, request);
        standing_error = result > 0 && ((uint32_t)result & ALWAYS);
        if (result < 0 || (result > 0 && request->operation == FADEN__POLL))
            return result;
        if (use->revoked)
            return -EBADF;
        if ((result = attempt(self, use, request)) == -EAGAIN)
            result = faden__kernel_attempt_past_shutdown(use->fd, request);
    } while (result == -EAGAIN);
    return result;
}

static ssize_t perform(struct faden__backend *backend, const struct faden__use *use,
                       const struct faden__request *request)
{
    struct epoll_backend *self = from_loop(&backend->loop);
    ssize_t result = attempt(self, use, request);
    if (result != -EAGAIN)
        return result;
    result = wait_and_retry(self, use, request);
    if ((size_t)use->fd < self->watch_count)
        wake_first_taker(&self->watches[use->fd], 0);
    return result;
}

static void handle(struct epoll_backend *self, struct watch *watch, uint32_t events)
{
    watch->empty = false;
    if (events & EPOLLRDHUP)
        watch->shut = true;
    if (events & UNUSUAL)
        watch->short_read = PROVES_NOTHING;
    if (events & (EPOLLIN | ALWAYS))
        wake_first_taker(watch, events & (EPOLLIN | ALWAYS));
    FADEN__EACH(link, &watch->waiters) {
        struct waiter *waiter = FADEN__CONTAINER(link, struct waiter, link);
        if (waiter->woken || !(waiter->events & events))
            continue;
        waiter->woken = true;
        if (FADEN__UNLIKELY(waiter->is_one_of_several)) {
            struct faden__watch *ended = FADEN__CONTAINER(waiter, struct faden__watch, state);
            stop_watch(&self->backend, ended);
            ended->on_end(ended, 0);
        } else {
            faden__wake(waiter->fiber, (int)(waiter->events & events));
        }
    }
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

/* Each waiter and each fiber is on a page of its own. Fetched together, their misses overlap. */
static void prefetch_waiters(const struct epoll_backend *self, int count)
{
    for (int pass = 0; pass < 2; pass++) {
        for (int i = 0; i < count; i++) {
            int fd = self->events[i].data.fd;
            struct faden__link *link = fd == self->bell ? NULL : self->watches[fd].takers.first;
            if (link && pass == 0)
                __builtin_prefetch(link);
            else if (link)
                __builtin_prefetch(FADEN__CONTAINER(link, struct waiter, link)->fiber);
        }
    }
}

/* Returns true if there may be more events. */
static bool handle_batch(struct epoll_backend *self, faden_time timeout)
{
    int count = collect(self, timeout);
    if (count < 0 && (errno == EBADF || errno == EINVAL))
        faden__die("a worker's epoll descriptor was closed behind its back");
    prefetch_waiters(self, count);
    for (int i = 0; i < count; i++)
        if (self->events[i].data.fd != self->bell)
            handle(self, &self->watches[self->events[i].data.fd], self->events[i].events);
    return count == EVENTS_PER_POLL;
}

/* The scheduler takes a poll that wakes nobody to mean that nobody's input is ready. */
static void poll_loop(struct faden__loop *loop, faden_time timeout)
{
    struct faden_fiber **ready_end = faden__this_worker->ready_end;
    while (handle_batch(from_loop(loop), timeout) && faden__this_worker->ready_end == ready_end)
        timeout = 0;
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

/* Being edge-triggered, the bell never needs reading. */
static int open_set(struct epoll_backend *self, const char **step)
{
    *step = "epoll_create1";
    self->set = faden__open_epoll();
    if (self->set < 0)
        return self->set;
    *step = "eventfd";
    self->bell = faden__open_eventfd(0);
    if (self->bell < 0)
        return self->bell;
    *step = "epoll_ctl";
    struct epoll_event event = {.events = EPOLLIN | EPOLLET, .data.fd = self->bell};
    return (int)faden__outcome(epoll_ctl(self->set, EPOLL_CTL_ADD, self->bell, &event));
}

int faden__epoll_start(struct faden__backend **out, struct faden__worker *worker, const char **step)
{
    (void)worker;
    *step = "epoll";
    struct epoll_backend *self = calloc(1, sizeof *self);
    if (!self)
        return -ENOMEM;
    self->backend = (struct faden__backend){
        .loop = {poll_loop, wake_loop, stop_loop},
        .name = "epoll",
        .sockets = &faden__kernel_sockets,
        .perform = perform,
        .watch = start_watch,
        .unwatch = stop_watch,
        .sends_directly = true,
    };
    self->bell = -1;
    self->has_fine_timeouts = !faden__under_valgrind(); /* it would print a warning */
    int error = open_set(self, step);
    if (error) {
        stop_loop(&self->backend.loop);
        return error;
    }
    *out = &self->backend;
    return 0;
}
