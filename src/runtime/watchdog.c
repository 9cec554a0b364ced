#include "runtime/watchdog.h"

#include "base/result.h"
#include "debug/portrait.h"

#include <signal.h>
#include <sys/syscall.h>
#include <unistd.h>

/* musl's name for it, on a 32-bit CPU. */
#ifndef SYS_timer_settime
#define SYS_timer_settime SYS_timer_settime32
#endif

/* Many short waits and not one long one, so that time for which the whole process was stopped does
 * not count against a worker. */
enum {
    LOOKS = 10,
    NANOSECONDS_PER_LOOK = 100000000
};

/* These system calls are made directly: older C libraries keep them in librt. The kernel takes
 * longs here, whatever the width of the C library's time_t. */
static void set_timer(const struct faden__watchdog *watchdog)
{
    long once[4] = {0, 0, 0, NANOSECONDS_PER_LOOK};
    syscall(SYS_timer_settime, watchdog->timer, 0, once, NULL);
}

static bool has_stuck_worker(const struct faden__runtime *runtime)
{
    for (int i = 0; i < runtime->count; i++) {
        const struct faden__worker *worker = &runtime->workers[i];
        if (faden__running_on(worker) && faden__counted(&worker->counters.switches) ==
                                             faden__counted(&worker->switches_when_signalled))
            return true;
    }
    return false;
}

/* The first process of a container survives a signal that it has no handler for. */
static _Noreturn void die_of(int signal)
{
    static const char words[] = "faden: a fiber is stuck, so the second signal ends the process\n";
    sigset_t just_this;

    (void)!write(STDERR_FILENO, words, sizeof words - 1);
    sigemptyset(&just_this);
    sigaddset(&just_this, signal);
    sigaction(signal, &(struct sigaction){.sa_handler = SIG_DFL}, NULL);
    pthread_sigmask(SIG_UNBLOCK, &just_this, NULL);
    (void)raise(signal);
    _exit(128 + signal);
}

static void look(struct faden__subscription *subscription)
{
    struct faden__watchdog *watchdog =
        FADEN__CONTAINER(subscription, struct faden__watchdog, subscription);
    if (!has_stuck_worker(watchdog->runtime))
        watchdog->signal = 0;
    else if (--watchdog->looks_left > 0)
        set_timer(watchdog);
    else
        die_of(watchdog->signal);
}

void faden__watchdog_watch(struct faden__watchdog *watchdog, int signal)
{
    int none = 0;
    if (!watchdog->has_timer || !atomic_compare_exchange_strong(&watchdog->signal, &none, signal))
        return;
    for (int i = 0; i < watchdog->runtime->count; i++) {
        struct faden__worker *worker = &watchdog->runtime->workers[i];
        faden__count_set(&worker->switches_when_signalled,
                         faden__counted(&worker->counters.switches));
    }
    watchdog->looks_left = LOOKS;
    set_timer(watchdog);
}

static void ignore(struct faden__subscription *subscription, int signal)
{
    (void)subscription, (void)signal;
}

int faden__watchdog_start(struct faden__watchdog *watchdog, struct faden__runtime *runtime)
{
    FADEN__KEEP_ERRNO;
    struct sigevent event = {.sigev_notify = SIGEV_SIGNAL,
                             .sigev_signo = SIGINT,
                             .sigev_value.sival_ptr = &watchdog->subscription};

    watchdog->runtime = runtime;
    watchdog->subscription.notify = ignore;
    watchdog->subscription.on_timer = look;
    int error = faden__signal_subscribe(&watchdog->subscription, SIGINT);
    watchdog->has_timer =
        !error && syscall(SYS_timer_create, CLOCK_MONOTONIC, &event, &watchdog->timer) == 0;
    return error;
}

void faden__watchdog_end(struct faden__watchdog *watchdog)
{
    if (watchdog->has_timer)
        syscall(SYS_timer_delete, watchdog->timer);
    faden__signal_unsubscribe(&watchdog->subscription);
}
