/* Blocking C libraries on fibers. Link with `pkg-config --libs faden-posix`.
 *
 * libfaden-posix stands in for the blocking calls of libc. Inside a block with FADEN_INTERCEPT,
 * such a call parks the fiber, and its worker goes on. Everywhere else libc's own call runs. So a
 * library such as libpq or libcurl needs no change:
 *
 *     FADEN_TIMEOUT(FADEN_SEC);
 *     FADEN_INTERCEPT();
 *     PGresult *rows = PQexec(connection, "SELECT 1");
 *
 * These calls park: read, write, send, recv and their variants, connect, accept, poll, select, the
 * sleeps, getaddrinfo, pthread_cond_wait, pthread_join and sem_wait. Regular files, stdio and
 * epoll_wait are not intercepted. Under an rwlock or a spin lock, in pthread_once, in a C++ static
 * initialiser and in a signal handler, every call blocks as in libc.
 *
 * A deadline or a cancel fails the call with ECONNABORTED. It also shuts down the connection, so
 * that no later request can get this one's answer. The library then reports a lost connection, and
 * faden_status tells the real cause. Waits for a mutex, a condition, a semaphore or a thread ignore
 * deadlines and cancels.
 *
 * In a simulation, intercepted calls do not reach the network. They fail with ENETUNREACH.
 *
 * One thing changes outside a block too: a fiber that wants a pthread mutex parks, if the holder is
 * another fiber that is not running. */
#ifndef FADEN_POSIX_H
#define FADEN_POSIX_H

#include <faden/base.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Begin a block in which libc's blocking calls park the calling fiber.
 *
 * Blocks nest. A fiber that is spawned inside a block starts outside it. Outside a fiber a block
 * does nothing. It does not park. If the program is linked so that calls would bypass
 * libfaden-posix, the first block aborts the program and says how to link it. */
void faden_intercept_begin(void);

/* End the calling fiber's innermost intercepting block.
 *
 * It leaves errno alone. If the fiber is in no block, it aborts the program. */
void faden_intercept_end(void);

/* clang-format off */
static inline void faden__intercept_leave(const char *block) { (void)block; faden_intercept_end(); }
/* clang-format on */

/* Intercept to the end of the enclosing block, however it is left. */
#define FADEN_INTERCEPT()                                                     \
    FADEN__NO_JUMP_PAST                                                       \
    const char FADEN__UNIQUE(faden__block)                                    \
        __attribute__((__cleanup__(faden__intercept_leave), __unused__)) = 0; \
    faden_intercept_begin()

#ifdef __cplusplus
}
#endif

#endif
