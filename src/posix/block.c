/* Attaching to each worker, and the public calls. */
#include "posix/block.h"

#include "base/print.h"
#include "posix/holders.h"
#include "posix/probe.h"

#include <faden/posix.h>

#include <signal.h>
#include <stdlib.h>

__thread struct faden__worker *faden__posix_worker;

void faden__posix_run(const char *release, struct faden__worker *worker,
                      void (*run)(struct faden__worker *worker))
{
    faden__check_core(release);

    struct faden__holders holders;
    faden__holders_begin(&holders, worker);
    faden__posix_worker = worker;
    run(worker);
    faden__posix_worker = NULL;
    faden__holders_end(&holders);
}

static void become_a_plain_thread(void)
{
    faden__posix_worker = NULL;
}

__attribute__((constructor)) static void watch_for_forks(void)
{
    pthread_atfork(NULL, NULL, become_a_plain_thread);
}

/* It blocks every signal meanwhile, even this one, which programs do not. */
bool faden__in_delayed_handler(void)
{
    sigset_t blocked;
    return pthread_sigmask(SIG_SETMASK, NULL, &blocked) == 0 && sigismember(&blocked, SIGSEGV);
}

void faden_intercept_begin(void)
{
    struct faden_fiber *self = faden__running();
    if (!self && faden_worker_index() >= 0)
        faden__refuse_late_loading();
    if (!self)
        return;
    faden__prove_in_effect();

    /* No handler may begin a block. So any that is still counted was left by a long jump. */
    self->interception.handlers = 0;
    if (self->interception.blocks++ == 0)
        self->interception.failures = 0;
}

void faden_intercept_end(void)
{
    struct faden_fiber *self = faden__running();
    if (!self)
        return;
    if (!self->interception.blocks) {
        faden__say("faden_intercept_end was called outside any intercepting block");
        abort();
    }
    self->interception.blocks--;
    self->interception.handlers = 0;
}
