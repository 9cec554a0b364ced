/* The handler counts each arrival under its signal, and adds a token to an eventfd. A waiter that
 * has taken a token is owed one arrival. */
#include "io/standard.h"
#include "io/transfer.h"
#include "process/signal.h"

#include <faden/io.h>
#include <faden/signal.h>

#include <signal.h>
#include <stdlib.h>
#include <sys/eventfd.h>

struct tally {
    struct faden__subscription subscription;
    FADEN__ATOMIC(unsigned) arrivals;
    int number;
    int tokens; /* the set's */
};

struct faden_signals {
    int tokens;
    FADEN__ATOMIC(unsigned) turn; /* the tally to look at first */
    unsigned count;
    struct tally tallies[];
};

static void count_arrival(struct faden__subscription *subscription, int signal)
{
    (void)signal;
    struct tally *tally = FADEN__CONTAINER(subscription, struct tally, subscription);
    atomic_fetch_add(&tally->arrivals, 1);
    eventfd_write(tally->tokens, 1);
}

static int take_arrival(faden_signals *signals)
{
    for (;;) {
        struct tally *tally = &signals->tallies[signals->turn++ % signals->count];
        unsigned arrivals = tally->arrivals;
        if (arrivals && atomic_compare_exchange_strong(&tally->arrivals, &arrivals, arrivals - 1))
            return tally->number;
    }
}

static bool are_distinct(const int *numbers, size_t count)
{
    for (size_t i = 0; i < count; i++)
        for (size_t earlier = 0; earlier < i; earlier++)
            if (numbers[earlier] == numbers[i])
                return false;
    return true;
}

int faden_signals_open(faden_signals **out, const int *numbers, size_t count)
{
    FADEN__KEEP_ERRNO;
    if (count == 0 || count >= NSIG || !are_distinct(numbers, count))
        return -EINVAL;
    faden_signals *signals = calloc(1, sizeof *signals + count * sizeof(struct tally));
    if (!signals)
        return -ENOMEM;

    int fd = faden__open_eventfd(EFD_SEMAPHORE);
    signals->tokens = fd < 0 ? fd : faden__adopt(fd, FADEN__PIPE);
    int error = signals->tokens < 0 ? signals->tokens : 0;

    for (; !error && signals->count < count; signals->count++) {
        struct tally *tally = &signals->tallies[signals->count];
        tally->subscription.notify = count_arrival;
        tally->number = numbers[signals->count];
        tally->tokens = signals->tokens;
        error = faden__signal_subscribe(&tally->subscription, tally->number);
    }
    if (error)
        faden_signals_close(signals);
    else
        *out = signals;
    return error;
}

int faden_signals_wait(faden_signals *signals)
{
    struct faden__use use;
    int error = faden__use_begin(&use, signals->tokens, FADEN__SHARE);
    if (error)
        return error;

    eventfd_t token;
    ssize_t size = faden__transfer_in(&use, &(struct iovec){&token, sizeof token}, 1);
    int result = size < 0 ? (int)size : take_arrival(signals);
    faden__use_end(&use);
    return result;
}

void faden_signals_close(faden_signals *signals)
{
    if (!signals)
        return;
    for (unsigned i = 0; i < signals->count; i++)
        faden__signal_unsubscribe(&signals->tallies[i].subscription);
    if (signals->tokens >= 0)
        faden_close(signals->tokens);
    free(signals);
}
