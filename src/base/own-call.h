/* libfaden-posix stands in for libc's blocking calls, and must leave those that faden makes alone.
 */
#ifndef FADEN_BASE_OWN_CALL_H
#define FADEN_BASE_OWN_CALL_H

/* Above zero while this thread is in such a call. It is volatile because the compiler believes that
 * a call of libc cannot look at it. */
extern __thread volatile unsigned faden__own_calls __attribute__((tls_model("initial-exec")));

/* The result of call, which goes straight to libc. It is for each read, write, send, receive,
 * connect, accept, poll, sleep or wait that faden may make on a fiber. call must not park. */
#define FADEN__OWN(call)                 \
    ({                                   \
        faden__own_calls++;              \
        __auto_type own_result = (call); \
        faden__own_calls--;              \
        own_result;                      \
    })

#endif
