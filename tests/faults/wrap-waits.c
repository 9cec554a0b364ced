/* Event loops, sleeps, processes, and the calls that the C library has no function for. */
#include "faults/inject.h"

#include <poll.h>
#include <semaphore.h>
#include <signal.h>
#include <spawn.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/syscall.h>
#include <sys/wait.h>

#define IS_INTERRUPTED(call) fails_with(FAULT(call, {EINTR, .demand = WORK}))
#define PLAN_FAULT(call) FAULT(call, {ENOMEM, .demand = REPORT})

WRAP(epoll_create1, int, int flags)
{
    return fails_with(FAULT("epoll_create", {.error = EMFILE})) ? -1 : REAL(epoll_create1)(flags);
}

/* Only adding needs memory. */
WRAP(epoll_ctl, int, int set, int change, int fd, struct epoll_event *event)
{
    if (change == EPOLL_CTL_ADD && fails_with(FAULT("epoll_ctl", {.error = ENOSPC})))
        return -1;
    return REAL(epoll_ctl)(set, change, fd, event);
}

WRAP(epoll_wait, int, int set, struct epoll_event *events, int most, int timeout)
{
    return IS_INTERRUPTED("epoll_wait") ? -1 : REAL(epoll_wait)(set, events, most, timeout);
}

WRAP(eventfd, int, unsigned value, int flags)
{
    return fails_with(FAULT("eventfd", {.error = EMFILE})) ? -1 : REAL(eventfd)(value, flags);
}

WRAP(poll, int, struct pollfd *watches, nfds_t count, int timeout)
{
    return IS_INTERRUPTED("poll") ? -1 : REAL(poll)(watches, count, timeout);
}

WRAP(nanosleep, int, const struct timespec *span, struct timespec *left)
{
    if (!IS_INTERRUPTED("nanosleep"))
        return REAL(nanosleep)(span, left);
    if (left)
        *left = *span;
    return -1;
}

WRAP(sem_wait, int, sem_t *semaphore)
{
    return IS_INTERRUPTED("sem_wait") ? -1 : REAL(sem_wait)(semaphore);
}

WRAP(sem_clockwait, int, sem_t *semaphore, clockid_t clock, const struct timespec *until)
{
    return IS_INTERRUPTED("sem_clockwait") ? -1 : REAL(sem_clockwait)(semaphore, clock, until);
}

WRAP(sigtimedwait, int, const sigset_t *set, siginfo_t *info, const struct timespec *span)
{
    return IS_INTERRUPTED("sigtimedwait") ? -1 : REAL(sigtimedwait)(set, info, span);
}

WRAP(waitid, int, idtype_t type, id_t id, siginfo_t *info, int flags)
{
    return IS_INTERRUPTED("waitid") ? -1 : REAL(waitid)(type, id, info, flags);
}

WRAP(waitpid, pid_t, pid_t pid, int *status, int flags)
{
    return !(flags & WNOHANG) && IS_INTERRUPTED("waitpid") ? -1 : REAL(waitpid)(pid, status, flags);
}

WRAP(fork, pid_t, void)
{
    return fails_with(FAULT("fork", {EAGAIN, .demand = REPORT})) ? -1 : REAL(fork)();
}

WRAP(pthread_kill, int, pthread_t thread, int number)
{
    int error = FAULT("pthread_kill", {EAGAIN, .demand = WORK});
    return error ? error : REAL(pthread_kill)(thread, number);
}

WRAP(posix_spawnp, int, pid_t *pid, const char *name, const posix_spawn_file_actions_t *actions,
     const posix_spawnattr_t *attributes, char *const *argv, char *const *environment)
{
    int error = FAULT("posix_spawn", {EAGAIN, .demand = REPORT, .repeats = 1});
    return error ? error : REAL(posix_spawnp)(pid, name, actions, attributes, argv, environment);
}

WRAP(posix_spawn_file_actions_addopen, int, posix_spawn_file_actions_t *actions, int fd,
     const char *path, int flags, mode_t mode)
{
    int error = PLAN_FAULT("addopen");
    return error ? error : REAL(posix_spawn_file_actions_addopen)(actions, fd, path, flags, mode);
}

WRAP(posix_spawn_file_actions_adddup2, int, posix_spawn_file_actions_t *actions, int from, int to)
{
    int error = PLAN_FAULT("adddup2");
    return error ? error : REAL(posix_spawn_file_actions_adddup2)(actions, from, to);
}

WRAP(posix_spawn_file_actions_addchdir_np, int, posix_spawn_file_actions_t *actions,
     const char *path)
{
    int error = PLAN_FAULT("addchdir");
    return error ? error : REAL(posix_spawn_file_actions_addchdir_np)(actions, path);
}

/* Inlined, so that a fault belongs to the caller of syscall. A number that is new to this switch
 * ends the test, as a new import fails imports.sh. */
__attribute__((always_inline)) static inline int fault_of(long number)
{
    switch (number) {
    case SYS_openat2:
        return kernel.is_old ? ENOSYS
                             : FAULT("openat2", {.error = EMFILE}, {EINTR, .demand = WORK},
                                     {EAGAIN, .demand = WORK}, {EPERM, WORK, FOR_EVER});
    case SYS_timer_create:
        return FAULT("timer_create", {EAGAIN, .demand = WORK});
    case SYS_timer_settime:
    case SYS_timer_delete:
        return 0;
    case SYS_pidfd_open:
        return kernel.is_old ? ENOSYS : FAULT("pidfd_open", {EMFILE, .demand = WORK});
    case SYS_epoll_pwait2:
        return kernel.is_old
                   ? ENOSYS
                   : FAULT("epoll_pwait2", {EINTR, .demand = WORK}, {EPERM, WORK, FOR_EVER});
    case SYS_getdents64:
        return FAULT("getdents", {EIO, .demand = REPORT}, {EINTR, .demand = WORK});
    case SYS_faccessat:
        return FAULT("faccessat", {ENOMEM, .demand = WORK});
    case SYS_futex: /* a wait ends early all the time, and a wake cannot fail */
        return 0;
    default:
        (void)fprintf(stderr, "system call %ld has no faults listed in %s\n", number, __FILE__);
        abort();
    }
}

/* Like the C library's syscall, it reads six arguments however many there are. */
__attribute__((no_sanitize_address)) static void take_six(long arguments[6], va_list rest)
{
    for (size_t i = 0; i < 6; i++)
        arguments[i] = va_arg(rest, long);
}

WRAP(syscall, long, long number, ...)
{
    long a[6];
    va_list rest;
    va_start(rest, number);
    take_six(a, rest);
    va_end(rest);

#ifdef HAVE_LIBURING
    if (number == SYS_io_uring_enter)
        return enter_ring(__builtin_return_address(0), a);
#endif
    return fails_with(fault_of(number)) ? -1
                                        : REAL(syscall)(number, a[0], a[1], a[2], a[3], a[4], a[5]);
}
