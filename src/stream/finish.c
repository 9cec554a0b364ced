/* A socket that is closed with input unread, or that gets input afterwards, is reset, and the
 * kernel drops the output that it still holds. So before the close we read and discard input, until
 * the peer can send no more or has acknowledged all the output. */
#include "stream/finish.h"

#include "io/backend/sockets.h"
#include "stream/stream.h"

/* A reset also fails the peer's next write, and it may then never read what its kernel holds. So a
 * peer that has everything is still given this long to speak or to close. */
#define QUIET_TIME (500 * FADEN_MS)
#define LONGEST_STALL (5 * FADEN_SEC)
#define LONGEST_WAIT (30 * FADEN_SEC)

/* No event tells of an acknowledgement, so it is polled for: more often once it is all we await. */
#define POLL_WHILE_READING (100 * FADEN_MS)
#define POLL_AFTER_INPUT (10 * FADEN_MS)

static const faden_stream *lowest(const faden_stream *stream)
{
    for (const faden_stream *next; (next = faden__stream_beneath(stream));)
        stream = next;
    return stream;
}

static size_t unacknowledged(int fd)
{
    const struct faden__sockets *sockets = faden__sockets();
    int count = fd >= 0 && sockets->unacknowledged ? sockets->unacknowledged(fd) : 0;
    return count > 0 ? (size_t)count : 0;
}

static bool is_disconnected(int fd)
{
    struct sockaddr_storage peer;
    socklen_t length = sizeof peer;
    return faden__sockets()->name(fd, true, (struct sockaddr *)&peer, &length) == -ENOTCONN;
}

/* How many bytes the peer still lacks. What only marks the end does not count, since a peer that
 * has all it wants may close without reading it. TCP counts its own mark as one byte. */
static size_t undelivered(const faden_stream *stream)
{
    const faden_stream *wire = lowest(stream);
    size_t count = unacknowledged(wire->fd);
    size_t marks = stream->end_mark_size + wire->shut_down;
    return count > marks ? count - marks : 0;
}

static bool is_gone(int error)
{
    return error == -EPIPE || error == -ENOTCONN || error == -FADEN_ETLS_TRUNCATED ||
           faden__is_connection_lost(error);
}

struct linger_state {
    /* The highest layer whose input has not ended, or NULL. Reading at the top shows a refusal,
     * such as an alert of TLS. But bytes can still follow the end that a layer marks. */
    faden_stream *source;
    size_t lacking; /* bytes of output */
    faden_time last_delivery, last_activity;
};

/* Wait a moment, and drop any input. Returns 0, or an error that ends the wait. */
static int discard_input(struct linger_state *state, faden_time longest)
{
    if (!state->source)
        return faden_sleep(longest);
    char *input;
    faden_scope moment;
    faden_timeout(&moment, longest);
    ssize_t size = faden_stream_peek(state->source, &input, 1);
    faden_scope_end(&moment);
    if (size > 0) {
        faden_stream_consume(state->source, (size_t)size);
        state->last_activity = faden_now();
        return 0;
    }
    if (size == -ETIMEDOUT && (faden_scope_expired(&moment) || faden_status() < 0))
        return faden_status();
    if (size < 0 && !is_gone((int)size))
        return (int)size;
    state->source = faden__stream_beneath(state->source);
    return 0;
}

static int await_delivery(faden_stream *stream)
{
    const faden_time started = faden_now();
    struct linger_state state = {.source = stream, .lacking = SIZE_MAX, .last_activity = started};
    for (;;) {
        int error =
            discard_input(&state, state.source == stream ? POLL_WHILE_READING : POLL_AFTER_INPUT);
        if (error < 0 && error != faden_status())
            return error;

        faden_time now = faden_now();
        size_t lacking = undelivered(stream);
        if (lacking < state.lacking)
            state.last_delivery = state.last_activity = now;
        state.lacking = lacking;
        if (state.source != stream && lacking == 0)
            return 0;
        if (!state.source && is_disconnected(lowest(stream)->fd))
            return undelivered(stream) > 0 ? -ECONNRESET : 0;

        if (error == 0 &&
            (now - state.last_delivery >= LONGEST_STALL || now - started >= LONGEST_WAIT))
            error = -ETIMEDOUT;
        /* After the end of input nothing can cause a reset, and the kernel delivers the rest. */
        bool may_close = lacking == 0 || !state.source;
        if (may_close && (error < 0 || now - state.last_activity >= QUIET_TIME))
            return 0;
        if (error < 0)
            return error;
    }
}

int faden__stream_linger(faden_stream *stream)
{
    if (stream->fd >= 0 || !stream->has_written || lowest(stream)->fd < 0)
        return 0;
    /* The usual end of a client: it has read the answer to all that it sent, or given up on it. */
    bool awaits_answer = stream->unanswered && faden__self();
    return awaits_answer || undelivered(stream) > 0 ? await_delivery(stream) : 0;
}

int faden_stream_finish(faden_stream *stream)
{
    int result = stream->shut_down ? 0 : faden_stream_flush(stream);
    if (result < 0)
        return result;
    result = faden_stream_shutdown(stream);
    if (result < 0 && (result == faden_status() || !is_gone(result)))
        return result;
    result = await_delivery(stream);
    if (result == 0)
        stream->unanswered = false; /* so that closing does not wait again */
    return result;
}
