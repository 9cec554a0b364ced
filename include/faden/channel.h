/* Channels, and waiting on several of them at once.
 *
 * A channel is a queue of items of one size, which are copied in and out. Waiting senders and
 * receivers are served in the order in which they came.
 *
 * Every call works across workers and runtimes. It also works on a plain thread, which blocks where
 * a fiber would park. None may be used in a signal handler. */
#ifndef FADEN_CHANNEL_H
#define FADEN_CHANNEL_H

#include <faden/time.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct faden_chan faden_chan;

/* Make a channel that holds up to capacity items of item_size bytes.
 *
 * With a capacity of 0 a sender waits for a receiver. With an item_size of 0 the items carry no
 * data, and item pointers may be NULL.
 *
 * Returns 0, -EOVERFLOW if the size overflows, or -ENOMEM. */
int faden_chan_new(faden_chan **out, size_t item_size, size_t capacity);

/* Name the function that releases items left in a channel.
 *
 * faden_chan_free calls it with the address of each item that was never received, oldest first. */
void faden_chan_set_dispose(faden_chan *chan, void (*dispose)(void *item));

/* Copy an item into a channel.
 *
 * Parks until a receiver or the buffer has taken it.
 *
 * Returns 0, or one of these with nothing delivered: -EPIPE once the channel is closed, -ECANCELED
 * or -ETIMEDOUT. */
int faden_chan_send(faden_chan *chan, const void *item);

/* Take the oldest item out of a channel.
 *
 * Parks while the channel is open and empty.
 *
 * Returns 0, or one of these with item untouched: -EPIPE once the channel is closed and drained,
 * -ECANCELED or -ETIMEDOUT. */
int faden_chan_recv(faden_chan *chan, void *item);

/* Send without parking.
 *
 * Returns 0, -EPIPE, or -EAGAIN where faden_chan_send would park. */
int faden_chan_try_send(faden_chan *chan, const void *item);

/* Receive without parking.
 *
 * Returns 0, -EPIPE, or -EAGAIN where faden_chan_recv would park. */
int faden_chan_try_recv(faden_chan *chan, void *item);

/* Close a channel, and wake its senders and receivers.
 *
 * Buffered items can still be received. Closing twice does nothing. */
void faden_chan_close(faden_chan *chan);

/* Free a channel, once every call on it has returned.
 *
 * chan may be NULL. Freeing a channel that somebody waits on aborts the program. */
void faden_chan_free(faden_chan *chan);

/* One thing that faden_select may do. A zeroed case, like one on a NULL channel, is never ready. */
typedef struct faden_case {
    int result; /* in the chosen case: 0, -EPIPE for a closed channel, or see faden_case_poll */
    int faden__kind;
    faden__word faden__private[11];
} faden_case;

/* Make a case that sends item to chan. */
faden_case faden_case_send(faden_chan *chan, const void *item);

/* Make a case that receives from chan into item. */
faden_case faden_case_recv(faden_chan *chan, void *item);

/* Make a case that is ready once faden_select has waited for duration. */
faden_case faden_case_timer(faden_time duration);

/* Carry out exactly one of count cases.
 *
 * Parks until one is ready. Among ready cases it picks at random, so none starves. The array can be
 * used again, by one caller at a time.
 *
 * Returns the index of the chosen case, or one of these with no case carried out: -ECANCELED,
 * -ETIMEDOUT, -EINVAL if count exceeds INT_MAX, or an error such as -ENOMEM if the descriptor of a
 * faden_case_poll cannot be watched. */
int faden_select(faden_case *cases, size_t count);

/* Select without parking.
 *
 * Returns the index of the chosen case, -EINVAL, or -EAGAIN where faden_select would park. */
int faden_try_select(faden_case *cases, size_t count);

#ifdef __cplusplus
}
#endif

#endif
