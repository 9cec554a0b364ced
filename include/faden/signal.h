/* Signals as something that a fiber waits for. */
#ifndef FADEN_SIGNAL_H
#define FADEN_SIGNAL_H

#include <faden/base.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct faden_signals faden_signals;

/* Start catching count signals, given by their numbers.
 *
 * Until faden_signals_close, every signal that arrives is kept, so none is lost between two waits.
 * The program's own handler or the default action no longer applies. Any number of sets may catch
 * one signal, and each gets every arrival. Signal masks are left alone: some thread must have the
 * signal unblocked. Does not park, and works outside a fiber.
 *
 * Returns 0, or:
 *   -EINVAL           count is 0, or a signal is named twice or cannot be caught
 *   -EINVAL           a signal is SIGSEGV, SIGBUS, SIGFPE or SIGILL
 *   -EMFILE, -ENFILE  no descriptor is free
 *   -ENOMEM           no memory */
int faden_signals_open(faden_signals **out, const int *numbers, size_t count);

/* Take one arrival from a set of signals.
 *
 * Parks until there is one. If several signals are pending they take turns, so the order may differ
 * from that of their arrival.
 *
 * Returns the signal's number, or one of these with none taken: -ECANCELED, -ETIMEDOUT, -EBADF if
 * the set is closed meanwhile, or -EPERM outside a fiber. */
int faden_signals_wait(faden_signals *signals);

/* Stop catching a set of signals, and free it.
 *
 * Arrivals that nobody took are dropped. A signal that no other set catches gets its earlier
 * disposition back. Fibers that are parked in faden_signals_wait wake with -EBADF, and this parks
 * until they are done with the set. It ignores cancellation, and works outside a fiber. signals may
 * be NULL. */
void faden_signals_close(faden_signals *signals);

#ifdef __cplusplus
}
#endif

#endif
