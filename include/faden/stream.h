/* Buffered streams, over a descriptor or any other transport.
 *
 * A stream gathers output in a buffer. It sends that when you flush, when the buffer is full, and
 * before a read has to fetch more input. So the replies to pipelined requests leave in one send.
 * A timeout or a cancel loses neither partial input nor buffered output. An idle stream holds no
 * buffer.
 *
 * One fiber may read while other fibers of the same worker write. Writers take turns, one call at a
 * time, and each must flush its own output. A stream that nobody is using may pass to another
 * worker.
 *
 * Each call that can park may return -ECANCELED, -ETIMEDOUT, -ENOMEM, an error of the transport, or
 * -EPERM outside a fiber. Once the transport has failed to write, all later output fails with the
 * same error. */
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

/* Flush a stream, close its transport, and free the stream.
 *
 * Parks while output is left. A caller that is cancelled or out of time drops that output. No other
 * call on the stream may be in progress. stream may be NULL.
 *
 * A TLS stream also waits until the peer has the output, as faden_stream_finish does. It skips that
 * wait if the peer has it already, and a read has succeeded or timed out since the last write. A
 * stream made by faden_stream_open does not wait, and leaves its descriptor as it is: call
 * faden_stream_finish first if the peer may still be sending.
 *
 * Returns 0, or an error if the peer may not have got all the output. The stream is freed in every
 * case. */
int faden_stream_close(faden_stream *stream);

/* Look at the input in place, without consuming it.
 *
 * Parks until at least min bytes are buffered or the input ends. The buffer grows as they arrive,
 * so never let a peer choose min without a limit. With a min of 0 it never parks, and tells what is
 * there already. The caller may change the bytes at *data. They stay in place, even once consumed,
 * until the next peek, read, trim or finish.
 *
 * Returns how many bytes are at *data, or an error. The count is less than min only if the input
 * has ended. */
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
 * Returns size, 0 if no input is left, or an error with nothing consumed. The error is
 * -FADEN_ETRUNCATED if the input ended after some of the bytes. */
ssize_t faden_stream_read_exact(faden_stream *stream, void *buf, size_t size);

/* Read up to and including the next delimiter, in place.
 *
 * Parks until the delimiter has arrived. The bytes at *data are not zero-terminated. They stay in
 * place until the next peek, read, trim or finish.
 *
 * Returns their count, including the delimiter, or 0 if no input is left. After an error nothing is
 * consumed:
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
 * Parks until they are sent or buffered. The file's own position is left alone. After a failure
 * part-way, later output fails with -EPIPE.
 *
 * To a plain socket, a large range goes by sendfile(2) and shares a packet with the output before
 * it. The kernel does not copy those bytes, so do not rewrite them until the peer has read them.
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

/* End the output, and wait until closing the connection can no longer destroy it.
 *
 * Closing a socket while the peer still sends resets the connection, and output that has not
 * arrived yet is lost. Call this before faden_stream_close to prevent that. It shuts the stream
 * down, and then reads and discards input. It stops when the peer has ended its side, or when the
 * peer's system has acknowledged all the output and the peer has been silent for half a second.
 *
 * Parks for as long as the flush takes, and then for at most 30 seconds. It gives up sooner if the
 * peer takes nothing for 5 seconds. It may be called again after a timeout.
 *
 * Returns 0, an error of faden_stream_shutdown or of reading, or one of these if the peer has not
 * got all the output: -ECONNRESET, -ETIMEDOUT or -ECANCELED. */
int faden_stream_finish(faden_stream *stream);

/* Park until the peer has ended its output or the connection has failed.
 *
 * It consumes no input, and notices the hang-up even if unread input comes before it. A peer that
 * only shuts down its output counts as gone. One fiber may wait here while others of the same
 * worker read and write.
 *
 * TCP sends the hang-up after the data, so it cannot arrive while the socket's receive buffer is
 * full. While a TLS stream has unread input, it notices only the end of the TCP connection, and not
 * a TLS close notice.
 *
 * Returns 0 after a hang-up, -EOPNOTSUPP if the transport cannot tell, or another error. */
int faden_stream_await_hangup(faden_stream *stream);

/* Free a stream's empty buffers, and tell whether it holds any bytes.
 *
 * Call it before you put a stream aside, as in a pool. After a result of 0 no input is hidden in
 * the stream, so it is safe to wait for input by polling the descriptor. No other call on the
 * stream may be in progress. Does not park.
 *
 * Returns 0, or:
 *   -EBUSY       input or output is buffered, perhaps just a part of a TLS record
 *   -EOPNOTSUPP  the stream holds nothing, but its transport cannot tell, as with a pair */
int faden_stream_trim(faden_stream *stream);

/* Name the application protocol that the two ends agreed on, such as "h2".
 *
 * For TLS it is the one chosen by ALPN. Code that does not link libfaden-tls can ask here.
 *
 * Returns a string that lasts as long as the stream, or NULL if there is none. */
const char *faden_stream_protocol(const faden_stream *stream);

/* Tell whether a stream, or one beneath it, is encrypted, as by TLS.
 *
 * Code that does not link libfaden-tls can ask here. */
bool faden_stream_is_encrypted(const faden_stream *stream);

/* The functions that carry a stream's bytes. Only read and write are required.
 *
 * They run in the fiber that uses the stream, and may park. A function that times out must lose no
 * bytes. After a write that timed out, the next write, if there is one, starts with the same bytes.
 * Up to three calls may be in progress at once: one to read or wait, one to write or shutdown, and
 * one to await_hangup. */
typedef struct faden_transport {
    ssize_t (*read)(void *context, void *buf, size_t size);        /* like faden_read */
    ssize_t (*write)(void *context, const void *buf, size_t size); /* like faden_write_some */
    /* Park until read has something to report. It lets an idle stream give up its buffer.
     * Default: the stream keeps its buffer, and parks in read. */
    int (*wait)(void *context);
    /* Tell the peer that no more output will come. faden_stream_close calls it too, unless output
     * was lost. Default: the peer is told nothing. */
    int (*shutdown)(void *context);
    void (*close)(void *context); /* Release context. Default: nothing is released. */
    /* If the transport is layered over another stream, return that stream. If the lowest stream is
     * over a socket, faden_stream_close then waits for delivery. Default: no stream beneath. */
    faden_stream *(*beneath)(void *context)FADEN__ADDED;
    /* Like faden_stream_await_hangup. Default: ask the stream beneath, if there is one. */
    int (*await_hangup)(void *context) FADEN__ADDED;
    /* Like faden_stream_protocol. Default: ask the stream beneath, if there is one. */
    const char *(*protocol)(void *context)FADEN__ADDED;
    /* Like faden_stream_trim, for the bytes that the transport itself holds.
     * Default: the transport cannot tell, so faden_stream_trim never returns 0. */
    int (*trim)(void *context) FADEN__ADDED;
    /* If set, faden_stream_is_encrypted returns true. Default: ask the stream beneath, if any. */
    bool is_encrypted FADEN__ADDED;
    faden__word faden__reserved[1];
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

/* How an in-memory connection behaves, in each direction. Zero means the default, in every
 * field. */
typedef struct faden_pair_options {
    faden_time delay;  /* The time from a write to its arrival. Default: none. */
    faden_time jitter; /* A further random delay, up to this. The order is kept. Default: none. */
    size_t max_piece;  /* Each read gets from 1 to this many bytes, at random. Default: no limit. */
    size_t capacity;   /* A writer parks while this many bytes are under way. Default: 64 KiB. */
    /* If error is set, the connection fails once this many bytes have been written, counting both
     * directions. Default: it fails at once. */
    size_t fail_after;
    int error; /* The error that both ends then get, such as -ECONNRESET. Default: no failure. */
    faden__word faden__reserved[6];
} faden_pair_options;

/* Make two streams that are connected in memory, for tests.
 *
 * They need no kernel, so they run on the virtual clock, and their random choices follow the
 * config's seed. The two may be on different workers. When one is closed, the other can still read
 * what was sent, and its writes fail with -EPIPE. options may be NULL. Does not park.
 *
 * Returns 0, -ENOMEM, or -EINVAL for a bad option, such as a negative time or a positive error. */
int faden_stream_pair(faden_stream **first, faden_stream **second,
                      const faden_pair_options *options);

#ifdef __cplusplus
}
#endif

#endif
