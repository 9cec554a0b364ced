#include "debug/sample.h"

#include "base/lock.h"
#include "base/own-call.h"
#include "sched/clock.h"

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define PATIENCE (500 * FADEN_MS)
#define NAP (100 * FADEN_US)

struct request {
    faden__sampler *sample;
    void *arg;
    FADEN__ATOMIC(bool) done;
};

/* One request at a time. Whoever takes it out of pending decides its fate. */
static pthread_mutex_t request_lock = PTHREAD_MUTEX_INITIALIZER;
static FADEN__ATOMIC(struct request *) pending;
static FADEN__ATOMIC(pthread_t) target;

/* Linux makes the ID of a thread's CPU clock from the thread's own, which glibc will not tell. */
static int kernel_id(pthread_t thread)
{
    clockid_t clock;
    return pthread_getcpuclockid(thread, &clock) ? 0 : ~clock >> 3;
}

static uintptr_t cut_last_number(char *text)
{
    char *space = strrchr(text, ' ');
    if (!space)
        return 0;
    *space = '\0';
    return strtoul(space + 1, NULL, 16);
}

/* The file says "running", or ends with the stack pointer and the program counter. */
bool faden__blocked_at(pthread_t thread, struct faden__registers *registers)
{
    char text[256];
    (void)snprintf(text, sizeof text, "/proc/self/task/%d/syscall", kernel_id(thread));
    int fd = open(text, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return false;
    ssize_t length = FADEN__OWN(read(fd, text, sizeof text - 1));
    close(fd);
    text[length < 0 ? 0 : length] = '\0';

    *registers = (struct faden__registers){.pc = cut_last_number(text), .fp_unknown = true};
    registers->sp = cut_last_number(text);
    return registers->sp != 0;
}

static void on_signal(int number, siginfo_t *info, void *context)
{
    (void)number;
    (void)info;
    if (!pthread_equal(pthread_self(), atomic_load(&target)))
        return;
    struct request *request = atomic_exchange(&pending, NULL);
    if (!request)
        return;
    faden__tsan_acquire(&pending);
    request->sample(faden__interrupted_at(context), request->arg);
    faden__tsan_release(&pending);
    atomic_store(&request->done, true);
}

/* These two are ignored by default, so one that arrives after we have given up does no harm. */
static int borrow_signal(struct sigaction *earlier)
{
    static const int numbers[] = {SIGURG, SIGWINCH};
    struct sigaction action = {.sa_sigaction = on_signal,
                               .sa_flags = SA_SIGINFO | SA_RESTART | SA_ONSTACK};
    sigfillset(&action.sa_mask);

    for (size_t i = 0; i < sizeof numbers / sizeof *numbers; i++)
        if (sigaction(numbers[i], NULL, earlier) == 0 &&
            (earlier->sa_handler == SIG_DFL || earlier->sa_handler == SIG_IGN) &&
            sigaction(numbers[i], &action, earlier) == 0)
            return numbers[i];
    return 0;
}

/* A handler that the program has installed meanwhile stays. */
static void return_signal(int number, const struct sigaction *earlier)
{
    struct sigaction present;
    if (sigaction(number, NULL, &present) || present.sa_sigaction == on_signal)
        sigaction(number, earlier, NULL);
}

static bool ask(pthread_t thread, int number, struct request *request)
{
    const struct timespec nap = faden__timespec(NAP);
    faden_time give_up = faden__clock() + PATIENCE;

    atomic_store(&target, thread);
    faden__tsan_release(&pending);
    atomic_store(&pending, request);
    bool sent = pthread_kill(thread, number) == 0;
    while (!atomic_load(&request->done)) {
        if ((!sent || faden__clock() > give_up) && atomic_exchange(&pending, NULL))
            return false;
        FADEN__OWN(nanosleep(&nap, NULL));
    }
    faden__tsan_acquire(&pending);
    return true;
}

bool faden__interrupt(pthread_t thread, faden__sampler *sample, void *arg)
{
    struct request request = {.sample = sample, .arg = arg};
    struct sigaction earlier;

    pthread_mutex_lock(&request_lock);
    int number = borrow_signal(&earlier);
    bool answered = number && ask(thread, number, &request);
    if (number)
        return_signal(number, &earlier);
    pthread_mutex_unlock(&request_lock);
    return answered;
}

void faden__sample_after_fork(void)
{
    pthread_mutex_init(&request_lock, NULL);
    atomic_store(&pending, NULL);
}
