/* Waiting for a child without SIGCHLD, which belongs to the program: on a pidfd where there is one,
 * and else by looking now and then. */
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

struct ending {
    struct faden__job job;
    struct faden__child *child;
    pid_t pid;
    faden_time kill_at;
};

/* Leaves the child unreaped, so that its id, and its group's, can still be signalled. */
static bool has_ended(pid_t pid, int flags)
{
    siginfo_t info = {0};
    return TEMP_FAILURE_RETRY(waitid(P_PID, (id_t)pid, &info, WEXITED | WNOWAIT | flags)) < 0 ||
           info.si_pid != 0;
}

static void kill_after_grace(struct faden__job *job)
{
    const struct ending *ending = FADEN__CONTAINER(job, struct ending, job);

    while (faden__clock() < ending->kill_at && !has_ended(ending->pid, WNOHANG))
        FADEN__OWN(nanosleep(&(struct timespec){.tv_nsec = 2 * FADEN_MS}, NULL));
    send_signal(ending->child, SIGKILL);
    has_ended(ending->pid, 0);
}

/* A cancelled fiber cannot wait for the kernel, so a helper does. */
static void end_child(struct faden__child *child, pid_t pid)
{
    static struct faden__pool reapers = {.limit = 16};
    struct ending ending = {
        .job = {.run = kill_after_grace, .is_cleanup = true},
        .child = child,
        .pid = pid,
        .kill_at = faden__time_add(faden__clock(), child->grace),
    };

    send_signal(child, child->grace ? SIGTERM : SIGKILL);
    if (faden__pool_run(&reapers, &ending.job) < 0) {
        /* With no thread to be had, a brief stall is better than a child left behind. */
        ending.kill_at = 0;
        kill_after_grace(&ending.job);
    }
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
