/* A stream's output. A write that fits is a copy. All that can park is done holding the turn. */
#include "stream/stream.h"

#include "sched/report.h"

#include <faden/file.h>
#include <faden/io.h>

#include <limits.h>
#include <stdio.h>
#include <string.h>

enum {
    /* With the overhead of TLS it still fits the 64 KiB that the kernel sends as one. */
    FILE_PIECE = 60 * 1024
};

static void start_turn(faden_stream *stream)
{
    stream->writing = true;
    faden__self()->interrupted_by = 0; /* what ended an earlier wait must not count below */
}

static void end_turn(faden_stream *stream)
{
    stream->writing = false;
    faden_sem_post(&stream->turn, 1);
}

/* Only after 0 is there a turn to end. */
static int take_turn(faden_stream *stream)
{
    int result = faden__self() ? faden_sem_wait(&stream->turn) : -EPERM;
    if (result < 0)
        return result;
    start_turn(stream);
    result = stream->output_error;
    if (result < 0)
        end_turn(stream);
    return result;
}

/* Whether error is the fiber's, and not the transport's. The status alone cannot tell: the scope
 * that ended a wait may have been reset before the fiber ran again. */
static bool is_interruption(int error)
{
    struct faden_fiber *self = faden__self();
    return (error == -ECANCELED || error == -ETIMEDOUT) &&
           (self->interrupted_by == error || faden__status(self) < 0);
}

/* Put an end to all output, and return error. */
static int fail(faden_stream *stream, int error)
{
    if (stream->output_error == 0)
        stream->output_error = is_interruption(error) ? -EPIPE : error;
    faden__buffer_release(&stream->output);
    return error;
}

/* Returns more than 0, or an error. */
static ssize_t write_transport(faden_stream *stream, const char *bytes, size_t size)
{
    ssize_t count = stream->transport->write(stream->context, bytes, size);
    if (count > 0) {
        stream->sent += (unsigned)count;
        stream->has_written = stream->unanswered = true;
    }
    return count == 0 ? -EIO : count;
}

/* For each further write of one call, since a transport need not ever park. */
static ssize_t write_more(faden_stream *stream, const char *bytes, size_t size)
{
    int status = faden__stream_checkpoint();
    return status < 0 ? status : write_transport(stream, bytes, size);
}

static int drain(faden_stream *stream)
{
    struct faden__buffer *output = &stream->output;
    for (bool first = true; faden__buffer_length(output) > 0; first = false) {
        const char *bytes = output->bytes + output->start;
        size_t size = faden__buffer_length(output);
        ssize_t count =
            first ? write_transport(stream, bytes, size) : write_more(stream, bytes, size);
        if (count < 0)
            return is_interruption((int)count) ? (int)count : fail(stream, (int)count);
        output->start += (size_t)count;
    }
    faden__buffer_release(output);
    return 0;
}

static int make_room(faden_stream *stream, size_t size)
{
    if (faden__buffer_room(&stream->output) >= size)
        return 0;
    int result = drain(stream);
    return result < 0 ? result : faden__buffer_reserve(&stream->output, size);
}

static void added(faden_stream *stream, size_t size)
{
    stream->output.end += size;
    stream->last_writer = faden__self();
}

static void append(faden_stream *stream, const char *bytes, size_t size)
{
    memcpy(stream->output.bytes + stream->output.end, bytes, size);
    added(stream, size);
}

static int reserve_slowly(faden_stream *stream, size_t size)
{
    if (!stream->writing && stream->output_error == 0 && !stream->output.bytes)
        return faden__buffer_reserve(&stream->output, size);
    int result = take_turn(stream);
    if (result < 0)
        return result;
    result = make_room(stream, size);
    end_turn(stream);
    return result;
}

/* size is not 0. A stream that has failed has no room, so it takes the slow way too. */
static inline int reserve(faden_stream *stream, size_t size)
{
    int result = faden__stream_checkpoint();
    if (result < 0 || (!stream->writing && faden__buffer_room(&stream->output) >= size))
        return result;
    return reserve_slowly(stream, size);
}

static int reserve_without_parking(faden_stream *stream)
{
    if (stream->writing || stream->output.bytes)
        return 0;
    return stream->output_error ? stream->output_error : faden__buffer_reserve(&stream->output, 1);
}

static size_t room_for_others(const faden_stream *stream)
{
    return stream->writing ? 0 : faden__buffer_room(&stream->output);
}

ssize_t faden_stream_reserve(faden_stream *stream, char **room, size_t min)
{
    int result = min > 0 ? reserve(stream, min) : reserve_without_parking(stream);
    if (result < 0)
        return result;
    *room = stream->output.bytes ? stream->output.bytes + stream->output.end : NULL;
    return (ssize_t)room_for_others(stream);
}

void faden_stream_commit(faden_stream *stream, size_t size)
{
    if (size > room_for_others(stream))
        faden__die("faden_stream_commit was given more than is reserved");
    if (size > 0)
        added(stream, size);
    else if (!stream->writing && faden__buffer_length(&stream->output) == 0)
        faden__buffer_release(&stream->output);
}

/* The first bytes fill up the buffer and the last start a new one. The rest bypass it. */
static int write_long(faden_stream *stream, const char *bytes, size_t size)
{
    size_t done = faden__buffer_room(&stream->output);
    if (done > size)
        done = size;
    if (done > 0)
        append(stream, bytes, done);
    int result = drain(stream);
    if (result < 0)
        return result;
    while (size - done >= FADEN__BUFFER_SIZE) {
        ssize_t count = write_more(stream, bytes + done, size - done);
        if (count < 0)
            return (int)count;
        done += (size_t)count;
    }
    if (done < size && (result = make_room(stream, size - done)) == 0)
        append(stream, bytes + done, size - done);
    return result;
}

ssize_t faden_stream_write(faden_stream *stream, const void *buf, size_t size)
{
    int result;
    if (size == 0) {
        result = faden__stream_checkpoint();
        return result < 0 ? result : stream->output_error;
    }
    if (size <= FADEN__BUFFER_SIZE) {
        result = reserve(stream, size);
        if (result == 0)
            append(stream, buf, size);
    } else if ((result = size > SSIZE_MAX ? -EINVAL : take_turn(stream)) == 0) {
        result = write_long(stream, buf, size);
        if (result < 0)
            fail(stream, result);
        end_turn(stream);
    }
    return result < 0 ? result : (ssize_t)size;
}

ssize_t faden_stream_vprintf(faden_stream *stream, const char *format, va_list args)
{
    for (size_t needed = 1;;) {
        char *room;
        ssize_t size = faden_stream_reserve(stream, &room, needed);
        if (size < 0)
            return size;
        va_list copy;
        va_copy(copy, args);
        int length = vsnprintf(room, (size_t)size, format, copy);
        va_end(copy);
        if (length < size) {
            ssize_t result = length < 0 ? -errno : length;
            faden_stream_commit(stream, length < 0 ? 0 : (size_t)length);
            return result;
        }
        needed = (size_t)length + 1;
    }
}

ssize_t faden_stream_printf(faden_stream *stream, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    ssize_t result = faden_stream_vprintf(stream, format, args);
    va_end(args);
    return result;
}

/* A fault of the file is no fault of the transport, but nothing may follow half a message. */
static int fail_within_file(faden_stream *stream, int error)
{
    fail(stream, -EPIPE);
    return error;
}

/* Returns how much of the next size bytes of a file to read into the buffer, or an error. For a
 * long range the buffer grows, since the system calls for a small piece cost more than its bytes.
 */
static ssize_t make_room_for_file(faden_stream *stream, int64_t size)
{
    struct faden__buffer *output = &stream->output;
    bool is_full = faden__buffer_room(output) == 0 || faden__buffer_length(output) >= FILE_PIECE;
    int result = is_full ? drain(stream) : 0;
    if (result < 0)
        return result;
    size_t piece = FILE_PIECE - faden__buffer_length(output);
    result = faden__buffer_reserve(output, size > FADEN__BUFFER_SIZE ? piece : 1);
    if (result < 0)
        return result;
    piece = piece < faden__buffer_room(output) ? piece : faden__buffer_room(output);
    return (ssize_t)(size < (int64_t)piece ? (size_t)size : piece);
}

static int copy_file(faden_stream *stream, int file, int64_t offset, int64_t size)
{
    struct faden__buffer *output = &stream->output;
    for (int64_t done = 0; done < size;) {
        ssize_t count = make_room_for_file(stream, size - done);
        if (count > 0)
            count = faden_pread(file, output->bytes + output->end, (size_t)count, offset + done);
        if (count <= 0) {
            int error = count < 0 ? (int)count : -FADEN_ETRUNCATED;
            return done > 0 ? fail_within_file(stream, error) : error;
        }
        added(stream, (size_t)count);
        done += count;
    }
    return 0;
}

/* Returns -ENOTSOCK with nothing done, if the descriptor is no socket. */
static int splice_file(faden_stream *stream, int file, int64_t offset, int64_t size)
{
    struct faden__buffer *output = &stream->output;
    size_t length = faden__buffer_length(output);
    int64_t result = 0;
    if (length > 0)
        result = faden_send(stream->fd, output->bytes + output->start, length, MSG_MORE);
    if (result >= 0) {
        faden__buffer_release(output);
        result = faden_sendfile(stream->fd, file, offset, size);
    }
    if (result >= 0 || result == -ENOTSOCK)
        return result < 0 ? (int)result : 0;
    if (faden__is_connection_lost((int)result))
        return fail(stream, (int)result);
    return fail_within_file(stream, (int)result);
}

int faden_stream_send_file(faden_stream *stream, int file, int64_t offset, int64_t size)
{
    if (offset < 0 || size < 0 || size > INT64_MAX - offset)
        return -EINVAL;
    int result = take_turn(stream);
    if (result < 0)
        return result;
    /* A small range costs less to copy than to send apart from its neighbours. */
    bool direct = stream->fd >= 0 && size > FADEN__BUFFER_SIZE / 2;
    if (!direct || (result = splice_file(stream, file, offset, size)) == -ENOTSOCK)
        result = copy_file(stream, file, offset, size);
    end_turn(stream);
    return result;
}

int faden_stream_flush(faden_stream *stream)
{
    int result = take_turn(stream);
    if (result < 0)
        return result;
    result = drain(stream);
    end_turn(stream);
    return result;
}

int faden__stream_flush_if_free(faden_stream *stream)
{
    if (faden_sem_try_wait(&stream->turn) < 0)
        return 0;
    start_turn(stream);
    int result = drain(stream);
    end_turn(stream);
    return result;
}

int faden__stream_end_output(faden_stream *stream)
{
    const faden_stream *beneath = faden__stream_beneath(stream);
    unsigned sent_before = beneath ? beneath->sent : 0;
    int result = stream->transport->shutdown ? stream->transport->shutdown(stream->context) : 0;
    if (beneath)
        stream->end_mark_size += beneath->sent - sent_before;
    if (result == 0) {
        stream->shut_down = true;
        stream->output_error = -EPIPE;
    }
    return result;
}

int faden_stream_shutdown(faden_stream *stream)
{
    if (stream->shut_down)
        return 0;
    int result = take_turn(stream);
    if (result < 0)
        return stream->shut_down ? 0 : result;
    result = drain(stream);
    if (result == 0)
        result = faden__stream_end_output(stream);
    end_turn(stream);
    return result;
}
