/* Compares intercepted calls with libc's. A scenario runs twice, and must see the same both times:
 *
 *     SAME_AS_LIBC(a_read_waits_for_its_writer)
 *     {
 *         ...
 *         meanwhile(write_hello, &far);
 *         SEE(read(near, buffer, sizeof buffer));
 *     }
 *
 * The first run is on a plain thread, with another as the peer. The second is in a block, and the
 * peer is a fiber of the same worker. So there a call that blocks never returns. */
#ifndef TESTS_POSIX_COMPARE_H
#define TESTS_POSIX_COMPARE_H

/* These tests are about libc's own calls, so either-network.h must not replace them. */
#define DEFINES_EITHER_NETWORK
#include "io/sockets.h"

#include <faden/posix.h>

#define SAME_AS_LIBC(name)             \
    static void name##_scenario(void); \
    IO_TEST(name)                      \
    {                                  \
        compare(name##_scenario);      \
    }                                  \
    static void name##_scenario(void)

void compare(void (*scenario)(void));

/* Note the value of an expression, and what it did to errno. */
#define SEE(expression) (errno = EDOM, see((long long)(expression), #expression))
void see(long long value, const char *expression);

/* Have the peer call fn(arg) in a moment. It first waits for the peer's previous job. */
void meanwhile(faden_fn *fn, void *arg);

/* Wait for the peer's job, and return its result. */
int await_peer(void);

/* Jobs for the peer. Each takes a pointer to a descriptor. */
int write_hello(void *fd);
int shut_down(void *fd);
int read_to_the_end(void *fd); /* returns how many bytes of the pattern came */

/* A TCP connection whose ends both block, and that faden has never seen. */
struct link blocking_link(void);

void init_mutex(pthread_mutex_t *mutex, int type);

/* Whether fn lets another fiber of the worker run. */
bool parks(void (*fn)(void));

/* Whether a short sleep does. */
bool sleeping_parks(void);

#endif
