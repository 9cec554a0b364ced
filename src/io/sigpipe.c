#include "io/sigpipe.h"
#include "base/libc.h"

#include <errno.h>
#include <signal.h>
#include <unistd.h>

static sigset_t only_sigpipe(void)
{
    sigset_t set;
    sigemptyset(&set);
    sigaddset(&set, SIGPIPE);
    return set;
}

struct faden__sigpipe faden__sigpipe_hold(void)
{
    sigset_t sigpipe = only_sigpipe(), set;
    struct faden__sigpipe before;

    pthread_sigmask(SIG_BLOCK, &sigpipe, &set);
    before.was_blocked = sigismember(&set, SIGPIPE);
    before.was_pending = before.was_blocked && sigpending(&set) == 0 && sigismember(&set, SIGPIPE);
    return before;
}

void faden__sigpipe_release(struct faden__sigpipe before, bool maybe_raised)
{
    sigset_t sigpipe = only_sigpipe();

    /* One that was pending already is the program's, and ours has merged with it. */
    if (maybe_raised && !before.was_pending)
        (void)TEMP_FAILURE_RETRY(sigtimedwait(&sigpipe, NULL, &(struct timespec){0}));
    if (!before.was_blocked)
        pthread_sigmask(SIG_UNBLOCK, &sigpipe, NULL);
}
