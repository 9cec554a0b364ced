/* A stream's input.
 *
 * A read that is parked in the kernel needs a buffer, and an idle stream should hold none. Waiting
 * for readiness first would double the work of a busy connection. So a stream lends its buffer to a
 * read for a moment only. If nothing comes it takes the buffer back and waits for readiness. Loans
 * start short, so that a crowd of new connections pins little; they grow while input keeps coming,
 * and stop while it is rare. */
#include "stream/stream.h"

#include "sched/clock.h"
#include "sched/report.h"

#include <faden/fiber.h>

#include <string.h>

#define LONGEST_LOAN (250 * FADEN_MS)

enum {
    SMALLEST_READ = 1024
};

/* Read into the caller's memory, or if there is none, into the buffer. */
struct target {
    void *buf;
    size_t size;
};

static ssize_t read_into_buffer(faden_stream *stream)
{
    struct faden__buffer *input = &stream->input;
    int result = faden__buffer_reserve(input, SMALLEST_READ);
    if (result < 0)
        return result;
    ssize_t count = stream->transport->read(stream->context, input->bytes + input->end,
                                            faden__buffer_room(input));
    if (count > 0)
        input->end += (size_t)count;
    else if (faden__buffer_length(input) == 0)
        faden__buffer_release(input);
    return count;
}

static faden_time twice(faden_time duration)
{
    return duration < FADEN__FIRST_LOAN / 2 ? FADEN__FIRST_LOAN
                                            : faden__earlier(2 * duration, LONGEST_LOAN);
}

static ssize_t read_into_empty_buffer(faden_stream *stream, const struct faden__worker *worker)
{
    faden_time started = worker->now; /* the last reading of the clock is near enough, and free */
    if (stream->loan > 0) {
        faden_scope loan;
        faden_deadline(&loan, started + stream->loan);
        ssize_t count = read_into_buffer(stream);
        faden_scope_end(&loan);
        stream->loan = twice(stream->loan);
        if (count != -ETIMEDOUT || !faden_scope_expired(&loan))
            return count;
    }
    faden__buffer_release(&stream->input);
    int result = stream->transport->wait(stream->context);
    faden_time waited = worker->now - started;
    stream->loan = waited < LONGEST_LOAN ? twice(waited) : 0;
    return result < 0 ? result : read_into_buffer(stream);
}

static ssize_t read_transport(faden_stream *stream, struct target target)
{
    bool empty = faden__buffer_length(&stream->input) == 0;
    if (target.buf) {
        faden__buffer_release(&stream->input);
        return stream->transport->read(stream->context, target.buf, target.size);
    }
    if (stream->input.capacity > FADEN__BUFFER_SIZE)
        faden__buffer_shrink(&stream->input);
    if (empty && stream->transport->wait)
        return read_into_empty_buffer(stream, faden__self()->worker);
    return read_into_buffer(stream);
}

static int flush_for_another(void *stream)
{
    (void)faden__stream_flush_if_free(stream);
    return 0;
}

/* The peer may take no more until we have read, so a reader must not be held up by the output of
 * another fiber. That is sent beside the read, and whatever is left stays buffered. */
static ssize_t read_beside_flush(faden_stream *stream, struct target target)
{
    static const faden_spawn_options options = {.name = "stream flush"};
    FADEN_GROUP(flusher);
    int result = faden_group_spawn(&flusher, &options, flush_for_another, stream);
    return result < 0 ? result : read_transport(stream, target);
}

/* Get more input, once the output that the peer may be waiting for is on its way. */
static ssize_t flush_and_read(faden_stream *stream, struct target target)
{
    if (stream->output.bytes && !stream->writing) {
        if (stream->last_writer != faden__self() && faden__buffer_length(&stream->output) > 0)
            return read_beside_flush(stream, target);
        int error = faden__stream_flush_if_free(stream);
        /* A peer that has gone may have left last words. Any other waits for what was not sent. */
        if (error && error != -EPIPE && error != -ECONNRESET)
            return error;
    }
    return read_transport(stream, target);
}

static ssize_t fetch(faden_stream *stream, struct target target)
{
    ssize_t count = flush_and_read(stream, target);
    if (count >= 0 || count == -ETIMEDOUT)
        stream->unanswered = false;
    bool false_end = count == 0 && faden__is_connection_lost(stream->output_error);
    return false_end ? stream->output_error : count;
}

static ssize_t fill(faden_stream *stream)
{
    return fetch(stream, (struct target){0});
}

/* For each further read of one call, since a transport need not ever park. */
static ssize_t fill_more(faden_stream *stream)
{
    int status = faden__stream_checkpoint();
    return status < 0 ? status : fill(stream);
}

static char *first_byte(const faden_stream *stream)
{
    static char nothing[1];
    return stream->input.bytes ? stream->input.bytes + stream->input.start : nothing;
}

ssize_t faden_stream_peek(faden_stream *stream, char **data, size_t min)
{
    struct faden__buffer *input = &stream->input;
    ssize_t result = 0;
    if (min > 0)
        result = faden__stream_checkpoint();
    if (result == 0 && faden__buffer_length(input) < min)
        result = fill(stream);
    while (result > 0 && faden__buffer_length(input) < min)
        result = fill_more(stream);
    *data = first_byte(stream);
    return result < 0 ? result : (ssize_t)faden__buffer_length(input);
}

void faden_stream_consume(faden_stream *stream, size_t size)
{
    if (size > faden__buffer_length(&stream->input))
        faden__die("faden_stream_consume was given more than is buffered");
    stream->input.start += size;
}

/* Nobody points into the buffer after a copy, so an empty one can go. */
static ssize_t copy_out(faden_stream *stream, void *buf, size_t size)
{
    if (size > 0)
        memcpy(buf, first_byte(stream), size);
    stream->input.start += size;
    if (faden__buffer_length(&stream->input) == 0)
        faden__buffer_release(&stream->input);
    return (ssize_t)size;
}

ssize_t faden_stream_read(faden_stream *stream, void *buf, size_t size)
{
    ssize_t result = faden__stream_checkpoint();
    if (result < 0 || size == 0)
        return result;
    if (faden__buffer_length(&stream->input) == 0) {
        if (size >= FADEN__BUFFER_SIZE)
            return fetch(stream, (struct target){buf, size});
        result = fill(stream);
        if (result <= 0)
            return result;
    }
    size_t length = faden__buffer_length(&stream->input);
    return copy_out(stream, buf, size < length ? size : length);
}

ssize_t faden_stream_read_exact(faden_stream *stream, void *buf, size_t size)
{
    char *data;
    ssize_t length = size > 0 ? faden_stream_peek(stream, &data, size) : faden__stream_checkpoint();
    if (length <= 0)
        return length;
    return (size_t)length < size ? -FADEN_ETRUNCATED : copy_out(stream, buf, size);
}

ssize_t faden_stream_read_until(faden_stream *stream, char **data, const char *delimiter,
                                size_t limit)
{
    size_t delimiter_size = strlen(delimiter);
    ssize_t result = delimiter_size > 0 ? faden__stream_checkpoint() : -EINVAL;
    size_t searched = 0; /* no delimiter starts before this */
    while (result >= 0) {
        size_t length = faden__buffer_length(&stream->input);
        size_t within = length < limit ? length : limit;
        char *text = first_byte(stream);
        const char *found = memmem(text + searched, within - searched, delimiter, delimiter_size);
        if (found) {
            size_t size = (size_t)(found - text) + delimiter_size;
            stream->input.start += size;
            *data = text;
            return (ssize_t)size;
        }
        if (length >= limit)
            return -EMSGSIZE;
        searched = length < delimiter_size ? 0 : length - delimiter_size + 1;
        result = result == 0 ? fill(stream) : fill_more(stream);
        if (result == 0)
            return length > 0 ? -FADEN_ETRUNCATED : 0;
    }
    return result;
}
