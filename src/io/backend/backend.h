/* What the I/O calls need from io_uring or epoll. A back end does sockets and readiness; all else
 * is built on those and on helper threads, so it behaves the same on both. */
#ifndef FADEN_IO_BACKEND_BACKEND_H
#define FADEN_IO_BACKEND_BACKEND_H

#include "io/backend/sockets.h"
#include "io/descriptor.h"

/* A wait for readiness that does not park, so that one fiber can have several. */
struct faden__watch {
    const struct faden__use *use;
    short events;

    /* Called once, on the worker, when the back end lets go of the watch. result is 0 or more if
     * the events may hold now. Otherwise it is an error: -EINVAL if the descriptor cannot be
     * polled. */
    void (*on_end)(struct faden__watch *watch, int result);

    faden__word state[12]; /* the back end's own */
};

struct faden__backend {
    struct faden__loop loop;
    const char *name;
    const struct faden__sockets *sockets;

    /* Make the call as if it blocked, and return its result, or why the wait was withdrawn. The
     * caller has just checked the use's status. */
    ssize_t (*perform)(struct faden__backend *backend, const struct faden__use *use,
                       const struct faden__request *request);

    /* Start a watch of events that the caller has just seen not to hold. Returns 0, or an error as
     * for on_end. Until it ends, the back end counts it among the worker's kernel_waits. */
    int (*watch)(struct faden__backend *backend, struct faden__watch *watch);

    /* Stop a watch that has not ended. True means that it is over, with no call of on_end. False
     * means that the call will come soon. */
    bool (*unwatch)(struct faden__backend *backend, struct faden__watch *watch);

    /* Read from a regular file at an offset, with no helper thread. Returns what pread does, why
     * the wait was withdrawn, or -EAGAIN if a helper has to do it after all. It may be NULL. */
    ssize_t (*read_file)(struct faden__backend *backend, const struct faden__use *use,
                         struct iovec buffer, int64_t offset);

    /* If set, a send goes straight to the kernel, and comes to perform only if it has to wait. */
    bool sends_directly;
};

/* Start a back end for the calling thread. Returns 0, or an error and in *step what failed. */
int faden__uring_start(struct faden__backend **out, struct faden__worker *worker,
                       const char **step);
int faden__epoll_start(struct faden__backend **out, struct faden__worker *worker,
                       const char **step);

static inline struct faden__backend *faden__backend_of(const struct faden__worker *worker)
{
    return FADEN__CONTAINER(worker->loop, struct faden__backend, loop);
}

static inline ssize_t faden__perform(const struct faden__use *use,
                                     const struct faden__request *request)
{
    struct faden__backend *backend = faden__backend_of(use->fiber->worker);
    return backend->perform(backend, use, request);
}

/* Whether the kernel has no event for what a request waits for: room at an unconnected peer. */
bool faden__lacks_event(const struct faden__request *request);

/* Where no event will come, wait a little, and longer each time. *pause starts at 0.
 * Returns the use's status. */
int faden__pause(const struct faden__use *use, faden_time *pause);

/* ThreadSanitizer cannot see that a send through a ring comes before its receive, so all sends
 * release this address and all receives acquire it. */
extern char faden__io_order;

static inline bool faden__may_be_socket(const struct faden__use *use)
{
    return use->kind == FADEN__SOCKET || use->kind == FADEN__FOREIGN;
}

/* The events that a request waits for. */
short faden__request_events(const struct faden__request *request);

/* Park until the descriptor is ready for events, after checking the use's status. One that cannot
 * be polled is always ready. events may include FADEN__TO_READ. Returns the events that hold, or an
 * error. */
int faden__await(const struct faden__use *use, int events);

#endif
