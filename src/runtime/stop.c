#include "runtime/stop.h"

#include <signal.h>

static void cancel_main(struct faden__message *message)
{
    struct faden__runtime *runtime =
        FADEN__CONTAINER(message, struct faden__stopper, message)->runtime;
    atomic_store(&runtime->awaits_signal, false);
    if (runtime->main)
        faden_cancel(runtime->main);
}

/* A handler may take no lock, so it leaves the cancelling to the main fiber's worker. */
static void on_signal(struct faden__subscription *subscription, int number)
{
    struct faden__stopper *stopper =
        FADEN__CONTAINER(subscription, struct faden__stop_signal, subscription)->stopper;
    if (!atomic_exchange(&stopper->signalled, true))
        faden__post(&stopper->runtime->workers[0], &stopper->message);
    else
        faden__watchdog_watch(&stopper->watchdog, number);
}

int faden__stopper_start(struct faden__stopper *stopper, struct faden__runtime *runtime)
{
    static const int numbers[] = {SIGINT, SIGTERM};

    stopper->runtime = runtime;
    stopper->message.deliver = cancel_main;
    atomic_store(&runtime->awaits_signal, true);
    for (size_t i = 0; i < sizeof numbers / sizeof *numbers; i++) {
        stopper->signals[i].subscription.notify = on_signal;
        stopper->signals[i].stopper = stopper;
        int error = faden__signal_subscribe(&stopper->signals[i].subscription, numbers[i]);
        if (error)
            return error;
    }
    return faden__watchdog_start(&stopper->watchdog, runtime);
}

void faden__stopper_end(struct faden__stopper *stopper)
{
    for (size_t i = 0; i < sizeof stopper->signals / sizeof *stopper->signals; i++)
        faden__signal_unsubscribe(&stopper->signals[i].subscription);
    faden__watchdog_end(&stopper->watchdog);
}
