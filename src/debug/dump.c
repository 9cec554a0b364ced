#include "debug/dump.h"

#include "base/clock.h"
#include "base/own-call.h"
#include "base/result.h"
#include "debug/portrait.h"
#include "debug/registry.h"
#include "debug/symbols.h"
#include "io/sigpipe.h"
#include "offload/pool.h"
#include "sched/clock.h"
#include "sched/report.h"

#include <faden/debug.h>

#include <inttypes.h>
#include <limits.h>
#include <poll.h>
#include <sched.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    BUFFER_SIZE = 64 << 10,
    PATIENCE_MS = 1000,
    MAX_PIECE = 512 /* of one call of print; the names of functions are cut to fit */
};

/* It uses no stdio stream, since a stuck fiber may hold the lock of one. */
struct report {
    int fd, error;
    const _Atomic(bool) *run_is_over; /* NULL unless the end of a run waits for this report */
    const struct faden_fiber *requester;
    struct faden__symbols *symbols;
    struct faden__rule_cache rules;
    bool holds_back; /* the text grows, and is written only at the end */
    char *text;
    size_t length, capacity;
};

struct words {
    char text[32];
};

static struct report *begin_report(int fd, const _Atomic(bool) *run_is_over)
{
    struct report *report = calloc(1, sizeof *report);
    if (report) {
        report->fd = fd;
        report->run_is_over = run_is_over;
    }
    return report;
}

static int await_reader(const struct report *report)
{
    return FADEN__OWN(poll(&(struct pollfd){.fd = report->fd, .events = POLLOUT}, 1, PATIENCE_MS));
}

/* Never blocks in write, from where it could not give up: a pipe that is ready takes PIPE_BUF. */
static ssize_t write_warily(const struct report *report, const char *text, size_t length)
{
    int ready;
    while ((ready = await_reader(report)) == 0)
        if (atomic_load(report->run_is_over)) {
            errno = ECANCELED;
            return -1;
        }
    return ready < 0 ? -1
                     : FADEN__OWN(write(report->fd, text, length < PIPE_BUF ? length : PIPE_BUF));
}

static void flush(struct report *report)
{
    for (size_t done = 0; done < report->length && !report->error;) {
        const char *rest = report->text + done;
        size_t length = report->length - done;
        ssize_t written = report->run_is_over ? write_warily(report, rest, length)
                                              : FADEN__OWN(write(report->fd, rest, length));
        if (written >= 0)
            done += (size_t)written;
        else if (errno == EAGAIN)
            await_reader(report);
        else if (errno != EINTR)
            report->error = -errno;
    }
    report->length = 0;
}

static int end_report(struct report *report)
{
    flush(report);
    int error = report->error;
    faden__symbols_free(report->symbols);
    free(report->text);
    free(report);
    return error;
}

static void make_room(struct report *report)
{
    if (report->text && !report->holds_back) {
        flush(report);
        return;
    }
    size_t capacity = report->text ? 2 * report->capacity : BUFFER_SIZE;
    char *text = realloc(report->text, capacity);
    if (!text) {
        report->error = -ENOMEM;
        return;
    }
    report->text = text;
    report->capacity = capacity;
}

__attribute__((format(printf, 2, 3))) static void print(struct report *report, const char *format,
                                                        ...)
{
    if (report->capacity - report->length < MAX_PIECE)
        make_room(report);
    if (report->error)
        return;
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(report->text + report->length, MAX_PIECE, format, arguments);
    va_end(arguments);
    if (length > 0)
        report->length += length < MAX_PIECE ? (size_t)length : MAX_PIECE - 1;
}

static struct words duration(faden_time time)
{
    struct words words;
    faden_time unit = time < FADEN_SEC ? FADEN_MS : FADEN_SEC;
    time = time < 0 ? 0 : time;
    (void)snprintf(words.text, sizeof words.text, "%" PRId64 ".%d %s", time / unit,
                   (int)(time % unit * 10 / unit), unit == FADEN_MS ? "ms" : "s");
    return words;
}

static void print_state(struct report *report, const struct faden_fiber *fiber,
                        const struct faden__portrait *portrait)
{
    const struct faden__pose *pose = &portrait->pose;
    faden_time now =
        fiber->home->runtime->config.virtual_clock ? pose->virtual_now : faden__clock();

    if (fiber == report->requester) {
        print(report, "makes this dump");
    } else if (pose->running) {
        print(report, "running");
    } else if (portrait->is_stealable) {
        print(report, "stealable, not started");
    } else if (!pose->wait) {
        print(report, portrait->started ? "ready" : "ready, not started");
    } else {
        print(report, "waits for %s, %s so far", pose->wait->name,
              duration(now - pose->parked_at).text);
        if (pose->wait_until != FADEN_FOREVER)
            print(report, ", %s to go", duration(faden__time_add(pose->wait_until, -now)).text);
    }
    if (pose->cancelled)
        print(report, ", cancelled");
    if (pose->deadline <= now)
        print(report, ", deadline passed");
    else if (pose->deadline != FADEN_FOREVER)
        print(report, ", deadline in %s", duration(pose->deadline - now).text);
}

static void print_location(struct report *report, uintptr_t pc)
{
    struct faden__location place = faden__locate(&report->symbols, pc);
    print(report, "%.300s (%.100s+%#" PRIxPTR ")", place.function ? place.function : "??",
          place.file, place.address);
}

/* The entry function is named apart, since one that ends in a call leaves no frame. */
static void print_details(struct report *report, const struct faden_fiber *fiber,
                          const struct faden__portrait *portrait)
{
    const struct faden__backtrace *trace = &portrait->trace;
    size_t size = (size_t)(fiber->stack.top - fiber->stack.bottom) - fiber->home->stacks.page_size;

    print(report, "\n  entry ");
    print_location(report, (uintptr_t)fiber->fn);
    if (fiber->parent_id)
        print(report, ", parent fiber %lu", fiber->parent_id);
    if (!portrait->stack_used) {
        print(report, "\n  no backtrace: %s\n",
              portrait->is_away ? "it is on another stack, as in a signal handler"
                                : "its worker does not answer");
        return;
    }
    print(report, ", stack %zu bytes of %zu KiB\n", portrait->stack_used, size >> 10);
    for (size_t i = 0; i < trace->count; i++) {
        print(report, "  #%-2zu %s", i, i < trace->certain ? "" : "probably ");
        print_location(report, trace->pcs[i]);
        print(report, "\n");
    }
    if (portrait->started && trace->end != FADEN__TRACE_WHOLE)
        print(report, "  (%s)\n",
              trace->end == FADEN__TRACE_LOST ? "the callers cannot be found" : "and more");
}

static void print_fiber(struct report *report, struct faden_fiber *fiber)
{
    struct faden__portrait portrait;
    if (!faden__portray(&portrait, fiber, &report->rules))
        return;
    const struct faden__worker *worker = portrait.is_stealable ? fiber->home : fiber->worker;
    print(report, "\n%s on worker %d: ", faden__label(fiber).text, worker->index);
    print_state(report, fiber, &portrait);
    print_details(report, fiber, &portrait);
}

static void print_fibers(struct report *report, struct faden__runtime *runtime,
                         ssize_t (*hold)(struct faden__worker *worker, struct faden_fiber ***out))
{
    for (int i = 0; i < runtime->count && !report->error; i++) {
        struct faden_fiber **fibers;
        ssize_t count = hold(&runtime->workers[i], &fibers);
        if (count < 0)
            report->error = (int)count;
        for (ssize_t f = 0; f < count; f++) {
            if (!report->error)
                print_fiber(report, fibers[f]);
            faden__fiber_release(fibers[f]);
        }
        free(fibers);
    }
}

static int print_runtime(struct faden__runtime *runtime, void *argument)
{
    struct report *report = argument;
    unsigned long total = 0;
    for (int i = 0; i < runtime->count; i++)
        total += faden__counted(&runtime->workers[i].counters.fibers) +
                 faden__counted(&runtime->workers[i].backlog.size);
    print(report, "faden: dump of %lu fiber%s on %d worker%s\n", total, total == 1 ? "" : "s",
          runtime->count, runtime->count == 1 ? "" : "s");

    /* Fibers move only from a backlog to a worker, so in this order none is printed twice. */
    print_fibers(report, runtime, faden__hold_fibers);
    print_fibers(report, runtime, faden__hold_backlog);
    print(report, "\nfaden: end of dump\n");
    return report->error;
}

static int dump_for(const struct faden_fiber *requester, struct faden__runtime *runtime,
                    struct report *report)
{
    if (!report)
        return -ENOMEM;
    report->requester = requester;
    report->holds_back = !runtime; /* no run can start or end while the runtimes are visited */
    if (runtime)
        print_runtime(runtime, report);
    else
        faden__each_runtime(print_runtime, report);
    return end_report(report);
}

int faden__dump(struct faden__runtime *runtime, const _Atomic(bool) *run_is_over)
{
    return dump_for(NULL, runtime, begin_report(STDERR_FILENO, run_is_over));
}

void faden__report_stall(struct faden__worker *worker, unsigned long switches, faden_time held,
                         const _Atomic(bool) *run_is_over)
{
    struct faden_fiber *fiber = faden__hold_running(worker);
    if (!fiber)
        return;
    bool is_culprit = faden__counted(&worker->counters.switches) == switches;
    struct report *report = is_culprit ? begin_report(STDERR_FILENO, run_is_over) : NULL;
    if (report) {
        struct faden__portrait portrait;
        bool alive = faden__portray(&portrait, fiber, &report->rules);
        print(report, "faden: stall: %s has held worker %d for %s", faden__label(fiber).text,
              worker->index, duration(held).text);
        if (alive && faden__counted(&worker->counters.switches) == switches)
            print_details(report, fiber, &portrait);
        else
            print(report, ", and has just let go\n");
        end_report(report);
    }
    faden__fiber_release(fiber);
}

struct dump_job {
    struct faden__job job;
    const struct faden_fiber *requester;
    int fd, result;
};

static void run_dump_job(struct faden__job *job)
{
    struct dump_job *dump = FADEN__CONTAINER(job, struct dump_job, job);
    struct faden__worker *worker = dump->requester->worker;
    while (faden__running_on(worker) == dump->requester)
        sched_yield();
    dump->result = dump_for(dump->requester, worker->runtime, begin_report(dump->fd, NULL));
}

int faden_dump(int fd)
{
    static struct faden__pool dumpers = {.limit = 4, .needs_threads = true};

    const struct faden_fiber *self = faden__self();
    if (self) {
        struct dump_job dump = {{.run = run_dump_job, .is_cleanup = true}, self, fd, 0};
        int error = faden__pool_run(&dumpers, &dump.job);
        return error ? error : dump.result;
    }
    FADEN__KEEP_ERRNO;
    struct faden__sigpipe before = faden__sigpipe_hold();
    int result = dump_for(NULL, NULL, begin_report(fd, NULL));
    faden__sigpipe_release(before, result == -EPIPE);
    return result;
}
