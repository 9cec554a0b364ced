/* A connection in memory, as slow, ragged and unreliable as a test wants it. */
#include "base/reserved.h"
#include "sched/clock.h"
#include "sched/wait.h"

#include <faden/stream.h>
#include <faden/sync.h>

#include <stdlib.h>
#include <string.h>

enum {
    DEFAULT_CAPACITY = 65536,
    JITTER_STEPS = 1024
};

/* The bytes of one write. */
struct packet {
    struct packet *next;
    faden_time arrival;
    size_t size, taken;
    char bytes[];
};

/* One end, with what is on its way to it. */
struct end {
    struct pair *pair;
    struct end *peer;
    struct packet *first, **last;
    size_t queued;
    faden_time last_arrival; /* of the newest packet, or of the ending */
    bool ended;              /* no more packets will come */
    int ending;              /* what a read then returns */
    bool closed;
};

struct pair {
    faden_pair_options options; /* fail_after counts down */
    faden_mutex mutex;          /* guards all that changes */
    faden_cond changed;
    FADEN__ATOMIC(unsigned) open_ends;
    struct end ends[2];
};

static size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

/* From the worker's generator, so that the config's seed replays it. */
static size_t random_below(size_t bound)
{
    struct faden_fiber *self = faden__self();
    return self ? faden__random(&self->worker->random, bound) : 0;
}

/* When something that is sent now arrives, which is never before what was sent earlier. */
static faden_time schedule(struct end *to)
{
    const faden_pair_options *options = &to->pair->options;
    faden_time arrival = faden__after(options->delay);
    if (options->jitter > 0) {
        faden_time steps = faden__earlier(options->jitter, JITTER_STEPS);
        faden_time step = (faden_time)random_below((size_t)steps + 1);
        arrival = faden__time_add(arrival, options->jitter / steps * step);
    }
    if (arrival > to->last_arrival)
        to->last_arrival = arrival;
    return to->last_arrival;
}

static void end_input(struct end *to, int ending)
{
    if (!to->ended) {
        to->ended = true;
        to->ending = ending;
        schedule(to);
    }
    faden_cond_broadcast(&to->pair->changed);
}

static void fail_if_due(struct pair *pair)
{
    if (pair->options.error && pair->options.fail_after == 0) {
        end_input(&pair->ends[0], pair->options.error);
        end_input(&pair->ends[1], pair->options.error);
    }
}

/* With the mutex held, park until a packet or the ending has arrived. */
static int await_arrival(struct end *end)
{
    struct pair *pair = end->pair;
    int result = 0;
    while (result == 0 && !end->first && !end->ended)
        result = faden_cond_wait(&pair->changed, &pair->mutex);
    faden_time remaining = (end->first ? end->first->arrival : end->last_arrival) - faden_now();
    if (result == 0 && remaining > 0) {
        faden_mutex_unlock(&pair->mutex);
        result = faden_sleep(remaining);
        faden_mutex_lock(&pair->mutex);
    }
    return result;
}

static void drop_first(struct end *end)
{
    struct packet *packet = end->first;
    end->first = packet->next;
    if (!end->first)
        end->last = &end->first;
    free(packet);
}

static size_t take_arrived(struct end *end, char *buf, size_t size)
{
    size_t max_piece = end->pair->options.max_piece;
    if (max_piece > 0)
        size = smaller(size, 1 + random_below(max_piece));
    faden_time now = faden_now();
    size_t done = 0;
    while (done < size && end->first && end->first->arrival <= now) {
        struct packet *packet = end->first;
        size_t count = smaller(size - done, packet->size - packet->taken);
        memcpy(buf + done, packet->bytes + packet->taken, count);
        done += count;
        packet->taken += count;
        if (packet->taken == packet->size)
            drop_first(end);
    }
    end->queued -= done;
    faden_cond_broadcast(&end->pair->changed);
    return done;
}

static ssize_t pair_read(void *context, void *buf, size_t size)
{
    struct end *end = context;
    ssize_t result = faden__checkpoint(faden__self());
    if (result < 0)
        return result;
    faden_mutex_lock(&end->pair->mutex);
    result = await_arrival(end);
    if (result == 0)
        result = end->first ? (ssize_t)take_arrived(end, buf, size) : end->ending;
    faden_mutex_unlock(&end->pair->mutex);
    return result;
}

static int pair_await_hangup(void *context)
{
    struct end *end = context;
    int result = 0;
    faden_mutex_lock(&end->pair->mutex);
    while (result == 0 && !end->ended)
        result = faden_cond_wait(&end->pair->changed, &end->pair->mutex);
    faden_time remaining = end->last_arrival - faden_now();
    faden_mutex_unlock(&end->pair->mutex);
    return result == 0 && remaining > 0 ? faden_sleep(remaining) : result;
}

static ssize_t post(struct end *to, const void *buf, size_t size)
{
    faden_pair_options *options = &to->pair->options;
    size = smaller(size, options->capacity - to->queued);
    if (options->error)
        size = smaller(size, options->fail_after);
    struct packet *packet = malloc(sizeof *packet + size);
    if (!packet)
        return -ENOMEM;
    *packet = (struct packet){.arrival = schedule(to), .size = size};
    memcpy(packet->bytes, buf, size);
    *to->last = packet;
    to->last = &packet->next;
    to->queued += size;
    options->fail_after -= smaller(size, options->fail_after);
    fail_if_due(to->pair);
    faden_cond_broadcast(&to->pair->changed);
    return (ssize_t)size;
}

static int why_unreachable(const struct end *to)
{
    return to->ending < 0 ? to->ending : to->closed ? -EPIPE : 0;
}

static ssize_t pair_write(void *context, const void *buf, size_t size)
{
    struct end *to = ((struct end *)context)->peer;
    struct pair *pair = to->pair;
    ssize_t result = faden__checkpoint(faden__self());
    faden_mutex_lock(&pair->mutex);
    while (result == 0 && (result = why_unreachable(to)) == 0 &&
           to->queued == pair->options.capacity)
        result = faden_cond_wait(&pair->changed, &pair->mutex);
    if (result == 0)
        result = post(to, buf, size);
    faden_mutex_unlock(&pair->mutex);
    return result;
}

static int pair_shutdown(void *context)
{
    struct end *end = context;
    faden_mutex_lock(&end->pair->mutex);
    end_input(end->peer, 0);
    faden_mutex_unlock(&end->pair->mutex);
    return 0;
}

static void pair_close(void *context)
{
    struct end *end = context;
    struct pair *pair = end->pair;
    faden_mutex_lock(&pair->mutex);
    end->closed = true;
    while (end->first)
        drop_first(end);
    end_input(end->peer, -ECONNRESET); /* with no shutdown before it, output was lost */
    faden_mutex_unlock(&pair->mutex);

    faden__tsan_release(&pair->open_ends);
    if (atomic_fetch_sub(&pair->open_ends, 1) == 1) {
        faden__tsan_acquire(&pair->open_ends);
        free(pair);
    }
}

/* It has no wait, whose timer would put steps of its own into the virtual clock. */
static const faden_transport pair_transport = {
    .read = pair_read,
    .write = pair_write,
    .shutdown = pair_shutdown,
    .close = pair_close,
    .await_hangup = pair_await_hangup,
};

int faden_stream_pair(faden_stream **first, faden_stream **second,
                      const faden_pair_options *options)
{
    if (options && (options->delay < 0 || options->jitter < 0 || options->error > 0 ||
                    FADEN__HAS_UNKNOWN_FIELDS(options)))
        return -EINVAL;
    struct pair *pair = calloc(1, sizeof *pair);
    if (!pair)
        return -ENOMEM;
    if (options)
        pair->options = *options;
    if (pair->options.capacity == 0)
        pair->options.capacity = DEFAULT_CAPACITY;
    for (int i = 0; i < 2; i++) {
        struct end *end = &pair->ends[i];
        *end = (struct end){.pair = pair, .peer = &pair->ends[!i], .last = &end->first};
    }
    fail_if_due(pair);

    faden_stream *one;
    int result = faden_stream_new(&one, &pair_transport, &pair->ends[0]);
    if (result < 0) {
        free(pair);
        return result;
    }
    result = faden_stream_new(second, &pair_transport, &pair->ends[1]);
    atomic_init(&pair->open_ends, result < 0 ? 1 : 2);
    if (result < 0)
        faden_stream_close(one);
    else
        *first = one;
    return result;
}
