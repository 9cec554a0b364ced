/* Subprocesses, started without a shell. */
#ifndef FADEN_PROCESS_H
#define FADEN_PROCESS_H

#include <faden/time.h>

#include <sys/types.h>

#ifdef __cplusplus
extern "C" {
#endif

/* For the input, output and error of faden_process_options. */
#define FADEN_STDIO_PIPE (-1)                  /* a new pipe, whose other end is the caller's */
#define FADEN_STDIO_NULL (-2)                  /* /dev/null */
#define FADEN_STDIO_OUTPUT (-3)                /* for error only: wherever output goes */
#define FADEN_STDIO_FD(fd) ((int)(fd) + 65536) /* an open descriptor, which stays the caller's */

/* Options for faden_process_start. Zero means the default, in every field. */
typedef struct faden_process_options {
    /* The child's standard streams, each a FADEN_STDIO_ value. Default: the caller's own. */
    int input, output, error;
    /* If set, the child leads a new process group, and signals go to that whole group.
     * Default: off. */
    bool own_group;
    /* The child's working directory. If faden was built for glibc 2.28, setting it makes the call
     * fail with -ENOSYS. Default: the caller's. */
    const char *directory;
    /* "NAME=value" strings, ending with NULL. Default: the caller's environment. */
    const char *const *environment;
    /* If faden_process_wait is cancelled or times out, it sends SIGTERM, and then SIGKILL this much
     * later. Default: SIGKILL at once. */
    faden_time grace;
    faden__word faden__reserved[8];
} faden_process_options;

/* A child process. faden_process_start fills it in, and it needs no freeing. */
typedef struct faden_process {
    pid_t pid;
    int input, output, error; /* the caller's ends of its pipes, for faden_close; or -1 */
    faden__word faden__private[6];
} faden_process;

/* Start the program argv[0], with the arguments argv, which end with NULL.
 *
 * A name without a slash is looked up in the caller's PATH. No shell sees the arguments. The child
 * starts with no signal blocked, caught or ignored, and inherits only descriptors that are not
 * close-on-exec. options may be NULL. Parks until the program is loaded. Every process that starts
 * must be given to faden_process_wait.
 *
 * Returns 0, or an error with nothing started and nothing to close: one of execve(2) or chdir(2),
 * such as -ENOENT; -EINVAL if argv is empty or an option is out of range; -EBADF; -ECANCELED;
 * -ETIMEDOUT; or -EPERM outside a fiber. */
int faden_process_start(faden_process *process, const char *const *argv,
                        const faden_process_options *options);

/* Park until a process has ended, and reap it.
 *
 * If the caller is cancelled or out of time, the process is killed and the call still waits for it,
 * so no child outlives the wait. If the process had already ended by itself, the call still returns
 * its status. The call leaves the pipes open. A child that fills a pipe cannot end until you read
 * from it.
 *
 * Returns a status as waitpid(2) gives it, which is 0 for success, or:
 *   -ECANCELED, -ETIMEDOUT  the process was killed and reaped
 *   -ECHILD                 it has been reaped already, or the program ignores SIGCHLD
 *   -EPERM                  the caller is not a fiber */
int faden_process_wait(faden_process *process);

/* Send a signal to a process, or to its group if it has its own.
 *
 * Unlike kill(2), it never signals a new process that has been given the same id. Does not park,
 * and works on any thread, also while a fiber waits for the process.
 *
 * Returns 0, -ESRCH once the process has been reaped, or another error of kill(2). */
int faden_process_signal(faden_process *process, int number);

#ifdef __cplusplus
}
#endif

#endif
