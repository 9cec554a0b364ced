/* Time, and the scopes that limit it.
 *
 * No call takes a timeout. Instead you begin a scope, and its limit covers every call that the
 * fiber makes until the scope ends, however deeply nested.
 *
 * Once a fiber is cancelled, every call that can park returns -ECANCELED at once and does nothing.
 * While its deadline is past, they return -ETIMEDOUT in the same way. If both hold, they return
 * -ECANCELED. A few calls still do their job, because clean-up needs them. They say so in their
 * comments; the main ones are faden_join, faden_group_wait, faden_mutex_lock and faden_close.
 *
 * A call that completes just as it is cancelled returns its result, and the next call reports the
 * cancellation. Before a parked call times out, faden checks once more for input. If there is some,
 * the call returns it. */
#ifndef FADEN_TIME_H
#define FADEN_TIME_H

#include <faden/base.h>

#ifdef __cplusplus
extern "C" {
#endif

/* A duration, or a reading of faden_now, in nanoseconds. When the library adds times, the sum
 * stops at FADEN_FOREVER and never overflows. */
typedef int64_t faden_time;

#define FADEN_US INT64_C(1000)
#define FADEN_MS INT64_C(1000000)
#define FADEN_SEC INT64_C(1000000000)
#define FADEN_FOREVER INT64_MAX

/* A limit on the calls that one fiber makes. It needs no initialising, and must not move between
 * its beginning and its end. */
typedef struct faden_scope {
    faden__word faden__private[12];
} faden_scope;

/* Read the monotonic clock.
 *
 * Works on any thread. In a fiber of a runtime with virtual_clock set, it reads that clock.
 *
 * Returns nanoseconds since an unspecified start. */
faden_time faden_now(void);

/* Read the date and the time of day.
 *
 * This clock moves in steps of a few milliseconds, and can be set back, so measure durations with
 * faden_now. In a fiber of a simulation it starts at a date that the seed decides, and follows the
 * virtual clock. Works on any thread.
 *
 * Returns nanoseconds since the start of 1970, in UTC. */
faden_time faden_wall_clock(void);

/* Park the calling fiber for at least duration.
 *
 * A duration of zero or less yields. FADEN_FOREVER sleeps until the fiber is cancelled.
 *
 * Returns 0, -ECANCELED, -ETIMEDOUT, or -EPERM outside a fiber. */
int faden_sleep(faden_time duration);

/* Begin a scope that expires after duration.
 *
 * Scopes nest, and the earliest deadline holds. A spawned fiber does not inherit its spawner's
 * scopes. Beginning, resetting and ending a scope allocates nothing and makes no system call.
 * Outside a fiber a scope limits nothing. */
void faden_timeout(faden_scope *scope, faden_time duration);

/* Begin a scope that expires when faden_now reaches when.
 *
 * In all else it is like faden_timeout. */
void faden_deadline(faden_scope *scope, faden_time when);

/* Begin a shield: a scope that delays a cancel or an outer deadline by the duration grace.
 *
 * Use it for clean-up that has to park. Inside the shield, calls go on working until grace has
 * passed since the cancel or the deadline. If that came before the shield began, the time is
 * counted from the start of the shield. An inner shield never outlasts an outer one. Deadlines that
 * are begun inside the shield work as usual. */
void faden_shield(faden_scope *scope, faden_time grace);

/* Begin a grace: a scope like a shield, but one that does not cut short the shields inside it.
 *
 * Use it to give other people's code time to finish, as a server does for its handlers at shutdown.
 * The grace is counted as for faden_shield. When it is over, the code inside sees an ordinary
 * cancel or deadline, so a shield there still gets its own time to clean up. A grace that lies
 * inside a shield never outlasts that shield. */
void faden_grace(faden_scope *scope, faden_time grace);

/* End a scope.
 *
 * It must be the calling fiber's innermost open scope; anything else aborts the program. */
void faden_scope_end(faden_scope *scope);

/* Restart an open scope, so that it expires after duration from now.
 *
 * Any fiber on the same worker as the scope's fiber may call it, so several fibers can share one
 * idle timeout. It revives a scope that has expired, but not one that was cancelled. For a shield
 * or a grace, duration is the new grace. */
void faden_scope_reset(faden_scope *scope, faden_time duration);

/* Cancel the calls inside one open scope, and leave the rest of its fiber alone.
 *
 * The call that the scope's fiber is parked in returns -ECANCELED, and so does every later call
 * that can park, until the scope ends. It works on any kind of scope, and a shield around the scope
 * does not delay it. Shields inside it work as usual. Any fiber on the same worker may call it; a
 * call from elsewhere aborts the program. Does not park. */
void faden_scope_cancel(faden_scope *scope);

/* Tell whether this scope, and not an outer one, has run out.
 *
 * A shield or a grace has run out when its grace is used up. Any scope has run out after
 * faden_scope_cancel. After faden_scope_end the answer stays what it was at the end. Any fiber on
 * the same worker may ask. */
bool faden_scope_expired(const faden_scope *scope);

/* Tell whether the calling fiber is cancelled or out of time.
 *
 * This is the error that a call that can park would return now, so it takes shields into account.
 * It never parks or yields.
 *
 * Returns 0, -ECANCELED or -ETIMEDOUT. Outside a fiber it returns 0. */
int faden_status(void);

/* Tell how long the calling fiber has until its calls start to fail.
 *
 * That is the time to the deadline in force, or, for a cancelled fiber, to the end of its shield or
 * grace. Use it to pass a deadline on to a library or a server. It never parks or yields.
 *
 * Returns nanoseconds, 0 if faden_status would return an error, or FADEN_FOREVER if there is no
 * limit or the caller is not a fiber. */
faden_time faden_time_left(void);

#define FADEN__SCOPE(begin, name, time)                             \
    FADEN__NO_JUMP_PAST                                             \
    faden_scope name __attribute__((__cleanup__(faden_scope_end))); \
    begin(&name, (time))

/* Scopes that last to the end of the enclosing block, however it is left. */
#define FADEN_TIMEOUT(duration) FADEN__SCOPE(faden_timeout, FADEN__UNIQUE(faden__scope), duration)
#define FADEN_DEADLINE(when) FADEN__SCOPE(faden_deadline, FADEN__UNIQUE(faden__scope), when)
#define FADEN_SHIELD(grace) FADEN__SCOPE(faden_shield, FADEN__UNIQUE(faden__scope), grace)
#define FADEN_GRACE(grace) FADEN__SCOPE(faden_grace, FADEN__UNIQUE(faden__scope), grace)

#ifdef __cplusplus
}
#endif

#endif
