/* Waiting for a child without SIGCHLD, which belongs to the program: on a pidfd where there is one,
 * and else by looking now and then. */
#include "base/libc.h"
#include "base/own-call.h"
#include "io/descriptor.h"
#include "io/standard.h"
#include "offload/pool.h"
#include "process/process.h"
#include "sched/back-off.h"

#include <faden/io.h>

#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#ifndef SYS_pidfd_open
#define SYS_pidfd_open 434
#endif

#define LONGEST_PAUSE (50 * FADEN_MS)
#define NAP (2 * FADEN_MS)

enum {
    STILL_RUNNING = -EINPROGRESS
};

/* Returns the child's status, STILL_RUNNING or -ECHILD. */
static int try_to_reap(struct faden__child *child)
{
    int status = -ECHILD;

    faden__lock(&child->lock);
    if (child->pid && waitpid(child->pid, &status, WNOHANG) == 0)
        status = STILL_RUNNING;
    else
        child->pid = 0;
    faden__unlock(&child->lock);
    return status;
}

static int send_signal(struct faden__child *child, int number)
{
    int result = -ESRCH;

    faden__lock(&child->lock);
    if (child->pid)
        result = (int)faden__outcome(kill(child->own_group ? -child->pid : child->pid, number));
    faden__unlock(&child->lock);
    return result;
}

int faden_process_signal(faden_process *process, int number)
{
    FADEN__KEEP_ERRNO;
    return send_signal(faden__child_of(process), number);
}

/* Wait as far as a pidfd allows. The caller finds out for itself why this returned. */
static void await_exit(pid_t pid)
{
    /* valgrind answers a call that it does not know with a page of warnings. */
    int fd =
        faden__under_valgrind() ? -1 : faden__above_standard((int)syscall(SYS_pidfd_open, pid, 0));
    if (fd >= 0 && faden__adopt(fd, FADEN__PIPE) >= 0) {
        faden_poll(fd, POLLIN);
        faden_close(fd);
    }
}

/* Leaves the child unreaped, so that its id, and its group's, can still be signalled. */
static bool has_ended(pid_t pid, int flags)
{
    siginfo_t info = {0};
    return TEMP_FAILURE_RETRY(waitid(P_PID, (id_t)pid, &info, WEXITED | WNOWAIT | flags)) < 0 ||
           info.si_pid != 0;
}

struct nap {
    struct faden__job job;
    faden_time until;
};

static void take_nap(struct faden__job *job)
{
    struct timespec span =
        faden__timespec(FADEN__CONTAINER(job, struct nap, job)->until - faden__clock());
    if (span.tv_nsec)
        FADEN__OWN(nanosleep(&span, NULL));
}

/* A cancelled fiber cannot sleep, and a child lives on the real clock, so a helper keeps the time.
 * All naps are equally long and end in the order in which they began, so one thread serves any
 * number of fibers. Returns false if there is no thread to be had. */
static bool nap(void)
{
    static struct faden__pool timekeeper = {.limit = 1, .needs_threads = true};
    struct nap nap = {{.run = take_nap, .is_cleanup = true}, faden__clock() + NAP};
    return faden__pool_run(&timekeeper, &nap.job) == 0;
}

static void end_child(struct faden__child *child, pid_t pid)
{
    faden_time kill_at = faden__time_add(faden__clock(), child->grace);
    if (child->grace)
        send_signal(child, SIGTERM);
    while (faden__clock() < kill_at && !has_ended(pid, WNOHANG) && nap())
        continue;
    send_signal(child, SIGKILL);
    /* Without a thread, a brief stall is better than a child left behind. */
    for (int flags = WNOHANG; !has_ended(pid, flags);)
        flags = nap() ? WNOHANG : 0;
    try_to_reap(child);
}

int faden_process_wait(faden_process *process)
{
    FADEN__KEEP_ERRNO;
    struct faden__child *child = faden__child_of(process);
    if (!faden__self())
        return -EPERM;

    int status = try_to_reap(child), interruption = 0;
    if (status == STILL_RUNNING) {
        await_exit(process->pid);
        status = try_to_reap(child);
    }
    for (faden_time pause = 0; status == STILL_RUNNING && !interruption;) {
        interruption = faden__back_off(&pause, LONGEST_PAUSE);
        status = try_to_reap(child);
    }
    if (status != STILL_RUNNING)
        return status;

    end_child(child, process->pid);
    return interruption;
}
