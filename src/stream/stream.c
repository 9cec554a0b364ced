/* Making, asking about and closing streams, and the transport over a descriptor. */
#include "stream/stream.h"

#include "base/reserved.h"
#include "stream/finish.h"

#include <faden/io.h>

#include <stdlib.h>

static ssize_t descriptor_read(void *context, void *buf, size_t size)
{
    return faden_read(*(const int *)context, buf, size);
}

static ssize_t descriptor_write(void *context, const void *buf, size_t size)
{
    return faden_write_some(*(const int *)context, buf, size);
}

static int descriptor_wait(void *context)
{
    int events = faden_poll(*(const int *)context, POLLIN);
    return events < 0 ? events : 0;
}

static int descriptor_shutdown(void *context)
{
    return faden_shutdown(*(const int *)context, SHUT_WR);
}

static int descriptor_await_hangup(void *context)
{
    int events = faden_poll(*(const int *)context, POLLRDHUP);
    return events < 0 ? events : 0;
}

static int descriptor_trim(void *context)
{
    (void)context;
    return 0;
}

static const faden_transport descriptor_transport = {
    .read = descriptor_read,
    .write = descriptor_write,
    .wait = descriptor_wait,
    .shutdown = descriptor_shutdown,
    .await_hangup = descriptor_await_hangup,
    .trim = descriptor_trim,
};

int faden_stream_new(faden_stream **out, const faden_transport *transport, void *context)
{
    if (!transport || !transport->read || !transport->write || FADEN__HAS_UNKNOWN_FIELDS(transport))
        return -EINVAL;
    faden_stream *stream = malloc(sizeof *stream);
    if (!stream)
        return -ENOMEM;
    *stream = (faden_stream){
        .transport = transport, .context = context, .loan = FADEN__FIRST_LOAN, .fd = -1};
    faden_sem_post(&stream->turn, 1);
    *out = stream;
    return 0;
}

int faden_stream_open(faden_stream **out, int fd)
{
    int result = fd < 0 ? -EBADF : faden_stream_new(out, &descriptor_transport, NULL);
    if (result == 0) {
        (*out)->fd = fd;
        (*out)->context = &(*out)->fd;
    }
    return result;
}

void *faden_stream_context(const faden_stream *stream, const faden_transport *transport)
{
    return stream->transport == transport ? stream->context : NULL;
}

const char *faden_stream_protocol(const faden_stream *stream)
{
    while (stream && !stream->transport->protocol)
        stream = faden__stream_beneath(stream);
    return stream ? stream->transport->protocol(stream->context) : NULL;
}

bool faden_stream_is_encrypted(const faden_stream *stream)
{
    while (stream && !stream->transport->is_encrypted)
        stream = faden__stream_beneath(stream);
    return stream != NULL;
}

int faden_stream_await_hangup(faden_stream *stream)
{
    while (stream && !stream->transport->await_hangup)
        stream = faden__stream_beneath(stream);
    int result = stream ? faden__stream_checkpoint() : -EOPNOTSUPP;
    return result < 0 ? result : stream->transport->await_hangup(stream->context);
}

/* Returns whether the buffer is empty. */
static bool release_if_empty(struct faden__buffer *buffer)
{
    bool empty = faden__buffer_length(buffer) == 0;
    if (empty)
        faden__buffer_release(buffer);
    return empty;
}

int faden_stream_trim(faden_stream *stream)
{
    int result = 0;
    for (; stream && result == 0; stream = faden__stream_beneath(stream)) {
        if (!release_if_empty(&stream->input) || !release_if_empty(&stream->output))
            return -EBUSY;
        result = stream->transport->trim ? stream->transport->trim(stream->context) : -EOPNOTSUPP;
    }
    return result;
}

static int finish_output(faden_stream *stream)
{
    if (!stream->shut_down) {
        int result = stream->output_error;
        if (faden__buffer_length(&stream->output) > 0)
            result = faden_stream_flush(stream);
        /* A descriptor is the caller's, who may go on using it. */
        if (result < 0 || stream->fd >= 0)
            return result;
        (void)faden__stream_end_output(stream);
    }
    return faden__stream_linger(stream);
}

int faden_stream_close(faden_stream *stream)
{
    if (!stream)
        return 0;
    int result = finish_output(stream);
    if (stream->transport->close)
        stream->transport->close(stream->context);
    faden__buffer_release(&stream->input);
    faden__buffer_release(&stream->output);
    free(stream);
    return result;
}
