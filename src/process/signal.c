#include "process/signal.h"

#include "base/result.h"

#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <unistd.h>

/* Handlers walk the list without the lock, so a subscriber that has been unlinked stays valid until
 * none is running. */
struct audience {
    FADEN__ATOMIC(struct faden__subscription *) first;
    FADEN__ATOMIC(unsigned) running_handlers;
    FADEN__ATOMIC(pid_t) process;
    struct sigaction earlier;
};

static pthread_mutex_t audiences_lock = PTHREAD_MUTEX_INITIALIZER;
static struct audience audiences[NSIG];

static bool deliver_timer(const struct audience *audience, const siginfo_t *info)
{
    for (struct faden__subscription *each = audience->first; each; each = each->next) {
        if (info->si_code == SI_TIMER && info->si_value.sival_ptr == each) {
            each->on_timer(each);
            return true;
        }
    }
    return false;
}

static void notify_all(struct audience *audience, int signal, const siginfo_t *info)
{
    atomic_fetch_add(&audience->running_handlers, 1);
    faden__tsan_acquire(audience);
    if (!deliver_timer(audience, info))
        for (struct faden__subscription *each = audience->first; each; each = each->next)
            each->notify(each, signal);
    faden__tsan_release(audience);
    atomic_fetch_sub(&audience->running_handlers, 1);
}

static void handle(int signal, siginfo_t *info, void *context)
{
    (void)context;
    struct audience *audience = &audiences[signal];
    FADEN__KEEP_ERRNO;

    if (audience->process == getpid()) {
        notify_all(audience, signal, info);
    } else {
        /* A child so new that its fork handlers have not run. It must not lose the signal. */
        sigaction(signal, &audience->earlier, NULL);
        (void)raise(signal);
    }
}

static void lock_audiences(void)
{
    pthread_mutex_lock(&audiences_lock);
}

static void unlock_audiences(void)
{
    pthread_mutex_unlock(&audiences_lock);
}

static void dismiss_audiences(void)
{
    for (int signal = 1; signal < NSIG; signal++) {
        struct audience *audience = &audiences[signal];
        if (audience->first)
            sigaction(signal, &audience->earlier, NULL);
        audience->first = NULL;
        audience->running_handlers = 0;
    }
    unlock_audiences();
}

static int fork_handler_error;

__attribute__((constructor)) static void watch_forks(void)
{
    fork_handler_error = -pthread_atfork(lock_audiences, unlock_audiences, dismiss_audiences);
}

/* A handler that returns from a fault only meets it again. */
static bool reports_a_fault(int signal)
{
    return signal == SIGSEGV || signal == SIGBUS || signal == SIGFPE || signal == SIGILL;
}

static bool install_handler(struct audience *audience, int signal)
{
    struct sigaction action = {.sa_sigaction = handle,
                               .sa_flags = SA_SIGINFO | SA_RESTART | SA_ONSTACK};
    FADEN__KEEP_ERRNO;

    /* No other handler may run inside this one: it might never return. */
    sigfillset(&action.sa_mask);
    audience->process = getpid();
    bool installed = sigaction(signal, &action, &audience->earlier) == 0;
    return installed;
}

int faden__signal_subscribe(struct faden__subscription *subscription, int signal)
{
    subscription->signal = 0;
    if (signal < 1 || signal >= NSIG || reports_a_fault(signal))
        return -EINVAL;
    if (fork_handler_error)
        return fork_handler_error;

    struct audience *audience = &audiences[signal];
    lock_audiences();
    struct faden__subscription *others = audience->first;
    subscription->next = others;
    faden__tsan_release(audience);
    audience->first = subscription;
    if (others || install_handler(audience, signal))
        subscription->signal = signal;
    else
        audience->first = NULL;
    unlock_audiences();
    return subscription->signal ? 0 : -EINVAL;
}

void faden__signal_unsubscribe(struct faden__subscription *subscription)
{
    if (!subscription->signal)
        return;
    struct audience *audience = &audiences[subscription->signal];

    lock_audiences();
    _Atomic(struct faden__subscription *) *place = &audience->first;
    while (*place && *place != subscription)
        place = &atomic_load(place)->next;
    if (*place) {
        if (place == &audience->first && !subscription->next)
            sigaction(subscription->signal, &audience->earlier, NULL);
        *place = atomic_load(&subscription->next);
    }
    unlock_audiences();

    while (audience->running_handlers > 0)
        sched_yield();
    faden__tsan_acquire(audience);
    subscription->signal = 0;
}
