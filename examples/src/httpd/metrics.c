#include "metrics.h"

#include <faden/debug.h>

#include <string.h>

struct metric {
    const char *name, *type, *help;
    size_t offset; /* of a 64-bit member of faden_counters */
    double scale;
};

#define FROM(member) offsetof(faden_counters, member)

static const struct metric metrics[] = {
    {"fibers", "gauge", "Fibers that are alive.", FROM(fibers), 1},
    {"stack_bytes", "gauge", "Address space of stacks, in use or cached.", FROM(stack_bytes), 1},
    {"queue_delay_seconds", "gauge", "How long a ready fiber last waited to run.",
     FROM(queue_delay), FADEN_SEC},
    {"spawned_total", "counter", "Fibers started.", FROM(spawned), 1},
    {"switches_total", "counter", "Switches between fibers.", FROM(switches), 1},
    {"polls_total", "counter", "Visits to timers and I/O.", FROM(polls), 1},
    {"ring_entries_total", "counter", "Requests to io_uring.", FROM(ring_entries), 1},
    {"ring_enters_total", "counter", "System calls on io_uring.", FROM(ring_enters), 1},
};

static int write_sample(faden_http *http, const struct metric *metric, int worker)
{
    faden_counters counters;
    int error = faden_worker_counters(worker, &counters);
    if (error < 0)
        return error;
    uint64_t value;
    memcpy(&value, (const char *)&counters + metric->offset, sizeof value);
    return faden_http_printf(http, "faden_%s{worker=\"%d\"} %.16g\n", metric->name, worker,
                             (double)value / metric->scale);
}

static int write_metric(faden_http *http, const struct metric *metric)
{
    int error = faden_http_printf(http, "# HELP faden_%s %s\n# TYPE faden_%s %s\n", metric->name,
                                  metric->help, metric->name, metric->type);
    for (int worker = 0; worker < faden_worker_count() && error == 0; worker++)
        error = write_sample(http, metric, worker);
    return error;
}

int send_metrics(faden_http *http, void *unused)
{
    (void)unused;
    int error = faden_http_add_header(http, "Content-Type", "text/plain; version=0.0.4");
    for (size_t i = 0; i < sizeof metrics / sizeof *metrics && error == 0; i++)
        error = write_metric(http, &metrics[i]);
    return error;
}
