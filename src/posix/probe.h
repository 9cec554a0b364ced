/* Some ways of linking leave this library loaded, and yet bypassed. Calls would then block their
 * worker and ignore deadlines with no sign of it, so the program is stopped instead. */
#ifndef FADEN_POSIX_PROBE_H
#define FADEN_POSIX_PROBE_H

/* Our read returns 0 for this buffer, whatever the descriptor. */
extern char faden__probe_buffer __attribute__((visibility("hidden")));

/* Abort, with advice, unless release belongs to the libfaden that this library works with. */
void faden__check_core(const char *release);

/* Abort, with advice, unless the program's calls reach this library. */
void faden__prove_in_effect(void);

/* Abort, because libfaden runs fibers that this library was never told of. */
_Noreturn void faden__refuse_late_loading(void);

#endif
