/* The inside of a stream. Its users share one worker, so nothing here needs a lock. */
#ifndef FADEN_STREAM_STREAM_H
#define FADEN_STREAM_STREAM_H

#include "sched/wait.h"
#include "stream/buffer.h"

#include <faden/stream.h>
#include <faden/sync.h>

#define FADEN__FIRST_LOAN (10 * FADEN_MS)

struct faden_stream {
    struct faden__buffer input, output;
    const faden_transport *transport;
    void *context;
    faden_time loan;  /* how long the next read may wait with an empty buffer */
    int fd;           /* or -1, if the transport is another */
    int output_error; /* what all further output fails with, or 0 */
    bool writing;     /* a fiber has the turn, and may be parked on the output */
    bool shut_down;
    bool has_written;
    bool unanswered;        /* no read has ended, or timed out, since the last write */
    unsigned sent;          /* bytes that the transport has taken; it wraps around */
    unsigned end_mark_size; /* bytes that shutting down has added to the stream beneath */
    const struct faden_fiber *last_writer; /* only to compare */
    faden_sem turn;                        /* one permit */
};

/* The stream that this one is layered over, or NULL. */
static inline faden_stream *faden__stream_beneath(const faden_stream *stream)
{
    return stream->transport->beneath ? stream->transport->beneath(stream->context) : NULL;
}

/* Start a call that can park. Returns 0, -EPERM, -ECANCELED or -ETIMEDOUT. */
static inline int faden__stream_checkpoint(void)
{
    struct faden_fiber *self = faden__self();
    return self ? faden__checkpoint(self) : -EPERM;
}

/* Whether error tells that the connection is lost. A socket reports that once, to a read or a
 * write. After it, reads see what looks like an end. When TCP gives up, its error is that of the
 * last ICMP message. */
static inline bool faden__is_connection_lost(int error)
{
    return error == -ECONNRESET || error == -ECONNABORTED || error == -ETIMEDOUT ||
           error == -EHOSTUNREACH || error == -EHOSTDOWN || error == -ENETUNREACH ||
           error == -ENONET || error == -ECONNREFUSED || error == -EACCES || error == -EPROTO;
}

/* Flush, unless another fiber is busy with the output. Returns 0 or an error, which
 * the next writer gets too if it is the transport's. */
int faden__stream_flush_if_free(faden_stream *stream);

/* Have the transport end the output, of which none is buffered. Returns 0 or its error. */
int faden__stream_end_output(faden_stream *stream);

#endif
