#include "sched/thread.h"

#include "base/result.h"
#include "sched/clock.h"
#include "sched/wait.h"

#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

enum {
    WAITING,
    SLEEPING,
    WOKEN
};

_Static_assert(offsetof(struct faden_fiber, woken) % 4 == 0, "a futex word must be aligned");

/* A pointer to it would do, but making it could fail, and faden_mutex_lock cannot. */
static __thread struct faden_fiber this_thread;

struct faden_fiber *faden__thread_stand_in(void)
{
    this_thread.waiter.fiber = &this_thread;
    return &this_thread;
}

static void futex(struct faden_fiber *stand_in, int operation, unsigned value, faden_time timeout)
{
    /* SYS_futex takes two longs, whatever the width of the C library's time_t. */
    struct timespec span = faden__timespec(timeout);
    long kernel_span[2] = {(long)span.tv_sec, span.tv_nsec};

    FADEN__KEEP_ERRNO;
    syscall(SYS_futex, &stand_in->woken, operation, value, kernel_span);
}

int faden__thread_block(struct faden_fiber *stand_in, faden_time until)
{
    unsigned state = WAITING;
    atomic_compare_exchange_strong(&stand_in->woken, &state, SLEEPING);

    while (atomic_load(&stand_in->woken) != WOKEN) {
        faden_time now = faden__clock();
        if (now < until) {
            futex(stand_in, FUTEX_WAIT_PRIVATE, SLEEPING, until - now);
        } else if (stand_in->wait->withdraw(stand_in)) {
            stand_in->result = FADEN__TIME_IS_UP;
            break;
        } else {
            until = FADEN_FOREVER;
        }
    }
    faden__tsan_acquire(&stand_in->woken);
    atomic_store(&stand_in->woken, WAITING);
    return stand_in->result;
}

void faden__thread_unblock(struct faden_fiber *stand_in)
{
    faden__tsan_release(&stand_in->woken);
    if (atomic_exchange(&stand_in->woken, WOKEN) == SLEEPING)
        futex(stand_in, FUTEX_WAKE_PRIVATE, 1, 0);
}
