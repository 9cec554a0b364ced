/* Receivers wait only while the buffer is empty, and senders only while it is full. Whoever takes a
 * waiter does its half of the transfer too, so a woken call has nothing left to do. */
#include "sync/channel.h"

#include "sched/report.h"

#include <stdlib.h>
#include <string.h>

int faden_chan_new(faden_chan **out, size_t item_size, size_t capacity)
{
    size_t size;
    if (__builtin_mul_overflow(item_size, capacity, &size) ||
        size > PTRDIFF_MAX - sizeof(faden_chan) || item_size > PTRDIFF_MAX)
        return -EOVERFLOW;
    faden_chan *chan = malloc(sizeof *chan + size);
    if (!chan)
        return -ENOMEM;
    *chan = (faden_chan){.item_size = item_size, .capacity = capacity};
    *out = chan;
    return 0;
}

void faden_chan_set_dispose(faden_chan *chan, void (*dispose)(void *item))
{
    chan->dispose = dispose;
}

static inline void copy_item(const faden_chan *chan, void *to, const void *from)
{
    /* With link-time optimisation GCC would see the caller's item, and warn of the other sizes. */
    __asm__("" : "+r"(to), "+r"(from));
    if (chan->item_size == sizeof(uint64_t))
        memcpy(to, from, sizeof(uint64_t));
    else if (chan->item_size == sizeof(uint32_t))
        memcpy(to, from, sizeof(uint32_t));
    else if (chan->item_size)
        memcpy(to, from, chan->item_size);
}

static inline void push(faden_chan *chan, const void *item)
{
    size_t to_end = chan->capacity - chan->oldest;
    size_t slot = chan->count < to_end ? chan->oldest + chan->count : chan->count - to_end;
    copy_item(chan, chan->items + slot * chan->item_size, item);
    chan->count++;
}

static inline void *pop(faden_chan *chan)
{
    void *item = chan->items + chan->oldest * chan->item_size;
    if (++chan->oldest == chan->capacity)
        chan->oldest = 0;
    chan->count--;
    return item;
}

/* Take the longest waiter whose wait is still open, dropping selects that are decided. */
static inline struct faden__waiter *take_peer(struct faden__queue *queue)
{
    for (;;) {
        struct faden__waiter *peer = faden__queue_take(queue);
        if (!peer || peer == &peer->fiber->waiter ||
            faden__claim(FADEN__CONTAINER(peer, struct faden__select_waiter, waiter)->claim, peer))
            return peer;
    }
}

static inline int unlock_and_wake(faden_chan *chan, const struct faden__waiter *peer)
{
    faden__unlock(&chan->lock);
    if (peer)
        faden__wake(peer->fiber, 0);
    return 0;
}

/* These two take the lock, and still hold it if they return -EAGAIN. */

__attribute__((always_inline)) static inline int send_now(faden_chan *chan, const void *item)
{
    faden__lock(&chan->lock);
    if (FADEN__UNLIKELY(chan->closed)) {
        faden__unlock(&chan->lock);
        return -EPIPE;
    }
    const struct faden__waiter *receiver = take_peer(&chan->waiters[FADEN__RECEIVING]);
    if (receiver)
        copy_item(chan, receiver->item, item);
    else if (chan->count < chan->capacity)
        push(chan, item);
    else
        return -EAGAIN;
    return unlock_and_wake(chan, receiver);
}

__attribute__((always_inline)) static inline int recv_now(faden_chan *chan, void *item)
{
    faden__lock(&chan->lock);
    const struct faden__waiter *sender = take_peer(&chan->waiters[FADEN__SENDING]);
    if (chan->count) {
        copy_item(chan, item, pop(chan));
        if (sender)
            push(chan, sender->item);
    } else if (sender) {
        copy_item(chan, item, sender->item);
    } else if (chan->closed) {
        faden__unlock(&chan->lock);
        return -EPIPE;
    } else {
        return -EAGAIN;
    }
    return unlock_and_wake(chan, sender);
}

int faden_chan_send(faden_chan *chan, const void *item)
{
    static const struct faden__wait_kind sending = {"a channel send", faden__queue_withdraw};

    struct faden_fiber *self = faden__self_or_thread();
    int result = faden__checkpoint(self);
    if (result || (result = send_now(chan, item)) != -EAGAIN)
        return result;
    self->waiter.item = (void *)item;
    return faden__queue_wait(self, &sending, &chan->waiters[FADEN__SENDING], &chan->lock);
}

int faden_chan_recv(faden_chan *chan, void *item)
{
    static const struct faden__wait_kind receiving = {"a channel receive", faden__queue_withdraw};

    struct faden_fiber *self = faden__self_or_thread();
    int result = faden__checkpoint(self);
    if (result || (result = recv_now(chan, item)) != -EAGAIN)
        return result;
    self->waiter.item = item;
    return faden__queue_wait(self, &receiving, &chan->waiters[FADEN__RECEIVING], &chan->lock);
}

int faden__chan_try(faden_chan *chan, enum faden__direction direction, void *item)
{
    int result = direction == FADEN__SENDING ? send_now(chan, item) : recv_now(chan, item);
    if (result == -EAGAIN)
        faden__unlock(&chan->lock);
    return result;
}

int faden_chan_try_send(faden_chan *chan, const void *item)
{
    return faden__chan_try(chan, FADEN__SENDING, (void *)item);
}

int faden_chan_try_recv(faden_chan *chan, void *item)
{
    return faden__chan_try(chan, FADEN__RECEIVING, item);
}

/* A select may both send to and receive from one channel, and is no peer to itself. */
static bool has_peer(const struct faden__queue *queue, const struct faden_fiber *self)
{
    FADEN__EACH(link, &queue->waiters)
        if (FADEN__CONTAINER(link, struct faden__waiter, link)->fiber != self)
            return true;
    return false;
}

/* A peer does not queue opposite a waiter, so a select that is queued here already need not look
 * again. Looking would take it past all of its own waiters, once for each case. */
static bool would_meet_peer(const faden_chan *chan, enum faden__direction direction,
                            const struct faden_fiber *self)
{
    struct faden__link *last = chan->waiters[direction].waiters.last;
    if (last && FADEN__CONTAINER(last, struct faden__waiter, link)->fiber == self)
        return false;
    return has_peer(&chan->waiters[!direction], self);
}

bool faden__chan_enlist(faden_chan *chan, enum faden__direction direction,
                        struct faden__waiter *waiter)
{
    faden__lock(&chan->lock);
    bool buffer_is_no_help = chan->count == (direction == FADEN__SENDING ? chan->capacity : 0);
    bool must_wait =
        !chan->closed && buffer_is_no_help && !would_meet_peer(chan, direction, waiter->fiber);
    if (must_wait)
        faden__queue_add(&chan->waiters[direction], waiter);
    faden__unlock(&chan->lock);
    return must_wait;
}

void faden_chan_close(faden_chan *chan)
{
    struct faden__list taken = {0};

    faden__lock(&chan->lock);
    chan->closed = true;
    for (int direction = FADEN__SENDING; direction <= FADEN__RECEIVING; direction++)
        for (struct faden__waiter *peer; (peer = take_peer(&chan->waiters[direction]));)
            faden__list_append(&taken, &peer->link);
    faden__unlock(&chan->lock);
    faden__wake_all(&taken, -EPIPE);
}

void faden_chan_free(faden_chan *chan)
{
    if (!chan)
        return;
    if (has_peer(&chan->waiters[FADEN__SENDING], NULL) ||
        has_peer(&chan->waiters[FADEN__RECEIVING], NULL))
        faden__die("a channel was freed while somebody waits on it");
    while (chan->dispose && chan->count)
        chan->dispose(pop(chan));
    free(chan);
}
