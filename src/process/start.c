/* posix_spawn stops its thread until the program is loaded, so it runs on a helper. */
#include "base/reserved.h"
#include "io/standard.h"
#include "io/transfer.h"
#include "offload/pool.h"
#include "process/process.h"

#include <faden/io.h>

#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <string.h>
#include <unistd.h>

enum {
    STREAMS = 3
};

/* One of the child's standard streams. A descriptor that is not needed is -1. */
struct stream {
    int choice;
    int ours;   /* the parent's end of a pipe */
    int theirs; /* above the standard numbers, so that putting one in place overwrites no other */
};

struct launch {
    const char *const *argv;
    const faden_process_options *options;
    struct stream streams[STREAMS];
    pid_t pid;
};

/* The kernel takes the thread that starts a child for its parent, and sends the child's
 * PR_SET_PDEATHSIG when that thread ends. So these stay for as long as a runtime runs. */
static struct faden__pool parents = {.limit = 8, .keeps_threads = true};

static int copy_above_streams(int fd)
{
    return (int)faden__outcome(fcntl(fd, F_DUPFD_CLOEXEC, STREAMS));
}

/* Make a descriptor that only this call holds fit for a child, who expects it to block. */
static int hand_over(int fd)
{
    int copy = copy_above_streams(fd);
    if (copy >= 0)
        fcntl(copy, F_SETFL, 0);
    close(fd);
    return copy;
}

static int make_pipe(struct stream *stream, bool child_reads)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC | O_NONBLOCK) < 0)
        return -errno;
    int ours = faden__above_standard(ends[child_reads]);
    stream->ours = ours < 0 ? ours : faden__adopt(ours, FADEN__PIPE);
    if (stream->ours >= 0)
        return hand_over(ends[!child_reads]);
    close(ends[!child_reads]);
    return stream->ours;
}

/* A plain copy would share O_NONBLOCK, as when one child's output is the next one's input. */
static int lend(int fd)
{
    int flags = fcntl(fd, F_GETFL);
    if (flags < 0)
        return -EBADF;
    int twin = flags & O_NONBLOCK ? faden__open_twin(fd, flags & O_ACCMODE) : -EOPNOTSUPP;
    if (twin == -EMFILE || twin == -ENFILE || twin == -ENOMEM)
        return twin;
    return twin >= 0 ? hand_over(twin) : copy_above_streams(fd);
}

static int prepare_stream(struct stream *stream, int number)
{
    if (stream->choice == FADEN_STDIO_PIPE)
        stream->theirs = make_pipe(stream, number == STDIN_FILENO);
    else if (stream->choice > 0) /* an error in place of a descriptor is here too, and is refused */
        stream->theirs = lend(stream->choice - FADEN_STDIO_FD(0));
    else if (stream->choice == FADEN_STDIO_OUTPUT)
        return number == STDERR_FILENO ? 0 : -EINVAL;
    else
        return stream->choice == 0 || stream->choice == FADEN_STDIO_NULL ? 0 : -EINVAL;
    return stream->theirs < 0 ? stream->theirs : 0;
}

/* These three return a positive error, as the posix_spawn functions do. */

static int plan_stream(posix_spawn_file_actions_t *actions, const struct stream *stream, int number)
{
    if (stream->choice == FADEN_STDIO_NULL)
        return posix_spawn_file_actions_addopen(actions, number, "/dev/null", O_RDWR, 0);
    if (stream->choice == FADEN_STDIO_OUTPUT)
        return posix_spawn_file_actions_adddup2(actions, STDOUT_FILENO, number);
    return stream->choice ? posix_spawn_file_actions_adddup2(actions, stream->theirs, number) : 0;
}

static int plan(posix_spawn_file_actions_t *actions, const struct launch *launch)
{
    int error = 0;
    for (int number = 0; !error && number < STREAMS; number++)
        error = plan_stream(actions, &launch->streams[number], number);
    if (!error && launch->options->directory)
#ifdef LACKS_SPAWN_CHDIR
        error = ENOSYS;
#else
        error = posix_spawn_file_actions_addchdir_np(actions, launch->options->directory);
#endif
    return error;
}

static int execute(struct launch *launch, const posix_spawn_file_actions_t *actions)
{
    const faden_process_options *options = launch->options;
    posix_spawnattr_t attributes;
    sigset_t all, none;

    int error = posix_spawnattr_init(&attributes);
    if (error)
        return error;
    /* sigfillset would leave out the C library's own signals, and the child would ignore those. */
    memset(&all, 0xff, sizeof all);
    sigemptyset(&none);
    posix_spawnattr_setsigdefault(&attributes, &all);
    posix_spawnattr_setsigmask(&attributes, &none);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGDEF | POSIX_SPAWN_SETSIGMASK |
                                              (options->own_group ? POSIX_SPAWN_SETPGROUP : 0));

    error = posix_spawnp(&launch->pid, launch->argv[0], actions, &attributes, (char **)launch->argv,
                         options->environment ? (char **)options->environment : environ);
    posix_spawnattr_destroy(&attributes);
    return error;
}

static int spawn(void *launch)
{
    posix_spawn_file_actions_t actions;
    int error = posix_spawn_file_actions_init(&actions);
    if (error)
        return -error;

    error = plan(&actions, launch);
    if (!error)
        error = execute(launch, &actions);
    if (error == EAGAIN) { /* idle helpers count against RLIMIT_NPROC too */
        faden__pools_retire_idle();
        error = execute(launch, &actions);
    }
    posix_spawn_file_actions_destroy(&actions);
    return -error;
}

int faden_process_start(faden_process *process, const char *const *argv,
                        const faden_process_options *options)
{
    static const faden_process_options defaults;
    FADEN__KEEP_ERRNO;

    *process = (faden_process){.pid = -1, .input = -1, .output = -1, .error = -1};
    options = options ? options : &defaults;
    if (!argv || !argv[0] || options->grace < 0 || FADEN__HAS_UNKNOWN_FIELDS(options))
        return -EINVAL;

    struct launch launch = {
        .argv = argv,
        .options = options,
        .streams = {{options->input, -1, -1}, {options->output, -1, -1}, {options->error, -1, -1}},
    };
    int error = 0;
    for (int number = 0; !error && number < STREAMS; number++)
        error = prepare_stream(&launch.streams[number], number);
    if (!error)
        error = faden__pool_call(&parents, spawn, &launch);

    for (const struct stream *each = launch.streams; each < launch.streams + STREAMS; each++) {
        if (each->theirs >= 0)
            close(each->theirs);
        if (error && each->ours >= 0)
            faden_close(each->ours);
    }
    if (error)
        return error;

    process->pid = launch.pid;
    process->input = launch.streams[STDIN_FILENO].ours;
    process->output = launch.streams[STDOUT_FILENO].ours;
    process->error = launch.streams[STDERR_FILENO].ours;
    *faden__child_of(process) = (struct faden__child){
        .pid = launch.pid, .own_group = options->own_group, .grace = options->grace};
    return 0;
}
