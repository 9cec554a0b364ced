/* The stand-ins for installing a signal handler. A handler runs on top of whichever fiber it
 * interrupts, and must never park that fiber. So the kernel is given a handler of ours, which marks
 * the fiber and then calls the program's. */
#include "posix/libc.h"

#include "posix/block.h"

#include <signal.h>

typedef void plain_handler(int number);
typedef void informed_handler(int number, siginfo_t *info, void *context);

/* The program's handlers, by signal. The two forms are kept apart, so that a signal which comes
 * during a change never calls one as the other. */
static struct {
    FADEN__ATOMIC(plain_handler *) plain;
    FADEN__ATOMIC(informed_handler *) informed;
} handlers[NSIG];

STANDS_IN_FOR(sigaction);
STANDS_IN_FOR(signal);

/* The fiber is looked up again afterwards, since a handler may fork. */
static void mark(bool entering)
{
    struct faden_fiber *self = faden__running();
    if (self && entering)
        self->interception.handlers++;
    else if (self && self->interception.handlers)
        self->interception.handlers--;
}

static void call_plain(int number)
{
    mark(true);
    atomic_load (&handlers[number].plain)(number);
    mark(false);
}

static void call_informed(int number, siginfo_t *info, void *context)
{
    mark(true);
    atomic_load (&handlers[number].informed)(number, info, context);
    mark(false);
}

static bool needs_wrapping(plain_handler *handler)
{
    return handler != SIG_DFL && handler != SIG_IGN && handler != SIG_ERR &&
           handler != call_plain && (void *)handler != (void *)call_informed;
}

/* What was noted for a signal before a change. */
struct before {
    plain_handler *plain;
    informed_handler *informed;
};

static struct before noted_for(int number)
{
    return (struct before){atomic_load(&handlers[number].plain),
                           atomic_load(&handlers[number].informed)};
}

/* The program gets back the handler that it gave, and never ours. */
static plain_handler *unwrap(plain_handler *handler, struct before before)
{
    if ((void *)handler == (void *)call_informed)
        return (plain_handler *)(void *)before.informed;
    return handler == call_plain ? before.plain : handler;
}

static plain_handler *wrap_plain(int number, plain_handler *handler)
{
    if (!needs_wrapping(handler))
        return handler;
    atomic_store(&handlers[number].plain, handler);
    return call_plain;
}

static struct sigaction wrap(int number, struct sigaction action)
{
    if (!(action.sa_flags & SA_SIGINFO)) {
        action.sa_handler = wrap_plain(number, action.sa_handler);
    } else if (needs_wrapping(action.sa_handler)) {
        atomic_store(&handlers[number].informed, action.sa_sigaction);
        action.sa_sigaction = call_informed;
    }
    return action;
}

int sigaction(int number, const struct sigaction *action, struct sigaction *old)
{
    if (number <= 0 || number >= NSIG)
        return LIBC(sigaction)(number, action, old);

    struct before before = noted_for(number);
    struct sigaction wrapped;
    if (action)
        wrapped = wrap(number, *action);
    int result = LIBC(sigaction)(number, action ? &wrapped : NULL, old);
    if (result == 0 && old)
        old->sa_handler = unwrap(old->sa_handler, before);
    return result;
}

static plain_handler *install(__typeof__(&signal) libc_call, int number, plain_handler *handler)
{
    if (number <= 0 || number >= NSIG)
        return libc_call(number, handler);
    struct before before = noted_for(number);
    return unwrap(libc_call(number, wrap_plain(number, handler)), before);
}

plain_handler *signal(int number, plain_handler *handler)
{
    return install(LIBC(signal), number, handler);
}

#ifdef __GLIBC__
/* What signal means in a program that is compiled as strict ISO C. */
STANDS_IN_FOR(__sysv_signal);

plain_handler *__sysv_signal(int number, plain_handler *handler)
{
    return install(LIBC(__sysv_signal), number, handler);
}
#endif
