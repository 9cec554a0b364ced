/* Buffered streams, over a descriptor or any other transport.
 *
 * Output is gathered until it is flushed, the buffer fills, or a read has to go to the transport,
 * so the replies to pipelined requests leave in one send. A timeout or a cancel loses neither
 * partial input nor buffered output. An idle stream holds no buffer.
 *
 * One fiber may read while others of the same worker write; writers take turns, call by call, and
 * must flush for themselves. A stream that nobody is using may pass to another worker.
 *
 * Each call that can park may return -ECANCELED, -ETIMEDOUT, -ENOMEM, an error of the transport, or
 * -EPERM outside a fiber. Once the transport has failed to write, all later output fails alike. */
#ifndef FADEN_STREAM_H
#define FADEN_STREAM_H

#include <faden/error.h>
#include <faden/time.h>

#include <stdarg.h>
#include <sys/types.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct faden_stream faden_stream;

/* Make a stream over a descriptor.
 *
 * The descriptor stays the caller's, to be closed after the stream. Does not park.
 *
 * Returns 0, -EBADF if fd is negative, or -ENOMEM. */
int faden_stream_open(faden_stream **out, int fd);

/* Flush a stream, end its transport, and free it.
 *
 * Parks while output is left; a caller that is cancelled or out of time drops that output. No other
 * call on the stream may be in progress. stream may be NULL.
 *
 * Returns 0, or why output was lost. The stream is freed in every case. */
int faden_stream_close(faden_stream *stream);

/* Look at the input in place, without consuming it.
 *
 * Parks until at least min bytes are buffered or the input ends; the buffer grows as they arrive,
 * so the caller must bound min. With a min of 0 it never parks, and tells what is there already.
 * The caller may change the bytes at *data. They stay in place, even once consumed, until the next
 * peek or read.
 *
 * Returns how many bytes are at *data, which is less than min only at the end, or an error. */
ssize_t faden_stream_peek(faden_stream *stream, char **data, size_t min);

/* Drop the first size bytes of the buffered input.
 *
 * Does not park. Dropping more than is buffered aborts the program. */
void faden_stream_consume(faden_stream *stream, size_t size);

/* Read up to size bytes.
 *
 * Parks until there are some.
 *
 * Returns how many were read, 0 at the end, or an error with none consumed. */
ssize_t faden_stream_read(faden_stream *stream, void *buf, size_t size);

/* Read exactly size bytes.
 *
 * Parks until all have arrived.
 *
 * Returns size, 0 if the input ended before the first, or an error with none consumed:
 * -FADEN_ETRUNCATED if it ended after the first. */
ssize_t faden_stream_read_exact(faden_stream *stream, void *buf, size_t size);

/* Read up to and including the next delimiter, in place.
 *
 * Parks until the delimiter has arrived. The bytes at *data are not zero-terminated, and last as
 * those of faden_stream_peek do.
 *
 * Returns their count, with the delimiter; 0 if no input is left; or an error with none consumed:
 *   -EMSGSIZE          no delimiter ends within limit bytes
 *   -FADEN_ETRUNCATED  the input ended without one; a peek or read gives the rest
 *   -EINVAL            delimiter is empty */
ssize_t faden_stream_read_until(faden_stream *stream, char **data, const char *delimiter,
                                size_t limit);

/* Add size bytes to the output.
 *
 * Parks only if they do not fit in the buffer. Up to 16,000 bytes are taken whole or not at all. If
 * a longer write is interrupted part-way, later output fails with -EPIPE, so that nothing follows
 * half a message.
 *
 * Returns size or an error. */
ssize_t faden_stream_write(faden_stream *stream, const void *buf, size_t size);

/* Add formatted text of any length to the output.
 *
 * Parks only if it does not fit in the buffer. It is taken whole or not at all.
 *
 * Returns its length or an error. */
ssize_t faden_stream_printf(faden_stream *stream, const char *format, ...)
    __attribute__((__format__(__printf__, 2, 3)));

/* Add formatted text to the output, from a va_list.
 *
 * In all else it is like faden_stream_printf. */
ssize_t faden_stream_vprintf(faden_stream *stream, const char *format, va_list args)
    __attribute__((__format__(__printf__, 2, 0)));

/* Get room to build output in place.
 *
 * Parks only if min bytes do not fit in the buffer. With a min of 0 it never parks, and gives what
 * is free now. Fill the room and call faden_stream_commit, with no call that can park in between.
 *
 * Returns how many bytes are free at *room, at least min, or an error. */
ssize_t faden_stream_reserve(faden_stream *stream, char **room, size_t min);

/* Add the first size bytes of the reserved room to the output.
 *
 * Does not park. Committing more than was reserved aborts the program. */
void faden_stream_commit(faden_stream *stream, size_t size);

/* Add size bytes of a file, from offset on, to the output.
 *
 * Parks until they are sent or buffered. To a plain socket a large range goes without being copied,
 * and shares a packet with the output before it. The file's own position is left alone. After a
 * failure part-way, later output fails with -EPIPE.
 *
 * Returns 0, -FADEN_ETRUNCATED if the file ends too soon, or another error. */
int faden_stream_send_file(faden_stream *stream, int file, int64_t offset, int64_t size);

/* Send all buffered output.
 *
 * Parks until the transport has taken it. After a timeout the rest is still buffered.
 *
 * Returns 0 or an error. */
int faden_stream_flush(faden_stream *stream);

/* Flush, and tell the peer that no more output will come.
 *
 * Parks as faden_stream_flush does. Reading goes on; later output fails with -EPIPE.
 *
 * Returns 0, also when repeated, or an error: -ENOTSOCK for a descriptor that is no socket. */
int faden_stream_shutdown(faden_stream *stream);

/* What carries a stream's bytes. The calls run in the fiber that uses the stream, may park, and
 * must lose nothing when they time out; a write that did is followed by one that starts with the
 * same bytes, or by none. One of read and wait may be in progress together with one
 * of write and shutdown. Any but read and write may be NULL. */
typedef struct faden_transport {
    ssize_t (*read)(void *context, void *buf, size_t size);        /* as faden_read */
    ssize_t (*write)(void *context, const void *buf, size_t size); /* as faden_write_some */
    /* Park until read has something to report. It lets an idle stream give up its buffer. */
    int (*wait)(void *context);
    /* End the output in good order. Closing calls it too, unless output was lost. */
    int (*shutdown)(void *context);
    void (*close)(void *context); /* release context */
    faden__word faden__reserved[6];
} faden_transport;

/* Make a stream over a transport of the caller's.
 *
 * transport must outlive the stream, so make it static. Does not park.
 *
 * Returns 0, or one of these with context still the caller's: -ENOMEM, or -EINVAL if read or write
 * is missing or transport was not zeroed. */
int faden_stream_new(faden_stream **out, const faden_transport *transport, void *context);

/* Get back the context that a stream was made with.
 *
 * Returns NULL unless the stream is over this transport. */
void *faden_stream_context(const faden_stream *stream, const faden_transport *transport);

/* How an in-memory connection behaves, in each direction. Zero means the default, in every field.
 */
typedef struct faden_pair_options {
    faden_time delay;  /* from a write to its arrival; none */
    faden_time jitter; /* a random further delay of up to this, which keeps the order; none */
    size_t max_piece;  /* each read gets a random 1 to this many bytes; all that has arrived */
    size_t capacity;   /* bytes under way before a writer parks; 64 KiB */
    size_t fail_after; /* with error set: the bytes, of both directions, that get through first */
    int error;         /* what both ends then fail with, such as -ECONNRESET; it never fails */
    faden__word faden__reserved[6];
} faden_pair_options;

/* Make two streams that are connected in memory, for tests.
 *
 * They need no kernel, so they run on the virtual clock, and their random choices follow the
 * config's seed. The ends may be on different workers. When one is closed the other reads to the
 * end, and its writes fail with -EPIPE. options may be NULL. Does not park.
 *
 * Returns 0, -ENOMEM, or -EINVAL for a bad option, such as a negative time or a positive error. */
int faden_stream_pair(faden_stream **first, faden_stream **second,
                      const faden_pair_options *options);

#ifdef __cplusplus
}
#endif

#endif
