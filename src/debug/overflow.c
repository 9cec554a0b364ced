#include "debug/overflow.h"

#include "port.h"
#include "sched/report.h"
#include "sched/worker.h"

#include <signal.h>
#include <stdlib.h>

enum {
    SIGNAL_STACK_SIZE = 128 << 10,
    SIGNAL_FRAME_SIZE = 5 << 10 /* what the kernel usually pushes, at most */
};

static pthread_mutex_t watchers_lock = PTHREAD_MUTEX_INITIALIZER;
static unsigned watchers;
static struct sigaction earlier;

/* A handler cannot run on the stack that is full. NULL if the thread had a spare one already. */
static __thread void *signal_stack;

static __thread bool was_blocked;

/* The fault lies at address, or up to reach bytes below it. */
static void check_guard(const struct faden__worker *worker, const struct faden_fiber *fiber,
                        uintptr_t address, size_t reach)
{
    if (!fiber || fiber == &worker->scheduler ||
        (uintptr_t)fiber->stack.bottom + reach - 1 - address >= worker->stacks.guard_size + reach)
        return;
    size_t size = (size_t)(fiber->stack.top - fiber->stack.bottom) - worker->stacks.page_size;
    faden__say("stack overflow in %s, whose stack_size is %zu bytes (%zu KiB)",
               faden__label(fiber).text, size, size >> 10);
    abort();
}

static void pass_on(int number, siginfo_t *info, void *context)
{
    struct sigaction action = earlier;
    bool was_sent = info->si_code <= 0;

    if (action.sa_handler == SIG_IGN && was_sent)
        return;
    if (action.sa_handler == SIG_DFL || action.sa_handler == SIG_IGN) {
        /* A real fault happens again on return, and dumps core in the right place. */
        (void)signal(number, SIG_DFL);
        if (was_sent || info->si_code == SI_KERNEL)
            (void)raise(number);
        return;
    }
    if ((unsigned)action.sa_flags & SA_RESETHAND)
        earlier.sa_handler = SIG_DFL;
    pthread_sigmask(SIG_BLOCK, &action.sa_mask, NULL);
    if (action.sa_flags & SA_SIGINFO)
        action.sa_sigaction(number, info, context);
    else
        action.sa_handler(number);
}

static void on_fault(int number, siginfo_t *info, void *context)
{
    const struct faden__worker *worker = faden__this_worker;
    if (worker && info->si_code > 0) {
        const ucontext_t *interrupted = context;
        /* When another signal's frame does not fit on the stack, the kernel tells no address. */
        bool forced = info->si_code == SI_KERNEL && !FADEN__IS_PROTECTION_FAULT(interrupted);
        uintptr_t address =
            forced ? faden__interrupted_at(interrupted).sp : (uintptr_t)info->si_addr;
        size_t reach = forced ? SIGNAL_FRAME_SIZE : 0;

        check_guard(worker, worker->current, address, reach);
        check_guard(worker, worker->previous, address, reach);
    }
    pass_on(number, info, context);
}

static int add_signal_stack(void)
{
    stack_t stack;
    if (sigaltstack(NULL, &stack))
        return -errno;
    if (!(stack.ss_flags & SS_DISABLE))
        return 0;
    stack = (stack_t){.ss_sp = malloc(SIGNAL_STACK_SIZE), .ss_size = SIGNAL_STACK_SIZE};
    if (!stack.ss_sp)
        return -ENOMEM;
    if (sigaltstack(&stack, NULL)) {
        int error = -errno;
        free(stack.ss_sp);
        return error;
    }
    signal_stack = stack.ss_sp;
    return 0;
}

static void remove_signal_stack(void)
{
    stack_t present;
    if (signal_stack && (sigaltstack(NULL, &present) || present.ss_sp == signal_stack))
        sigaltstack(&(stack_t){.ss_flags = SS_DISABLE}, NULL);
    free(signal_stack);
    signal_stack = NULL;
}

/* A handler that the program has installed meanwhile stays. */
static void remove_handler(void)
{
    struct sigaction present;
    if (sigaction(SIGSEGV, NULL, &present) || present.sa_sigaction == on_fault)
        sigaction(SIGSEGV, &earlier, NULL);
}

static int install_handler(void)
{
    struct sigaction action = {.sa_sigaction = on_fault, .sa_flags = SA_SIGINFO | SA_ONSTACK};
    struct sigaction present;
    if (sigaction(SIGSEGV, NULL, &present))
        return -errno;
    if (present.sa_sigaction != on_fault)
        earlier = present;
    return sigaction(SIGSEGV, &action, NULL) ? -errno : 0;
}

/* A fault whose signal is blocked kills the process without calling the handler. Returns whether it
 * was blocked before. */
static bool mask_faults(int how)
{
    sigset_t faults, before;
    sigemptyset(&faults);
    sigaddset(&faults, SIGSEGV);
    pthread_sigmask(how, &faults, &before);
    return sigismember(&before, SIGSEGV);
}

int faden__overflow_watch(void)
{
    int error = add_signal_stack();
    if (error)
        return error;
    pthread_mutex_lock(&watchers_lock);
    if (!watchers)
        error = install_handler();
    if (!error)
        watchers++;
    pthread_mutex_unlock(&watchers_lock);
    if (error)
        remove_signal_stack();
    else
        was_blocked = mask_faults(SIG_UNBLOCK);
    return error;
}

void faden__overflow_unwatch(void)
{
    if (was_blocked)
        mask_faults(SIG_BLOCK);
    pthread_mutex_lock(&watchers_lock);
    if (--watchers == 0)
        remove_handler();
    pthread_mutex_unlock(&watchers_lock);
    remove_signal_stack();
}

void faden__overflow_after_fork(void)
{
    pthread_mutex_init(&watchers_lock, NULL);
    if (watchers)
        remove_handler();
    watchers = 0;
}
