/* Making and closing streams, and the transport over a descriptor. */
#include "stream/stream.h"

#include "base/reserved.h"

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

static const faden_transport descriptor_transport = {
    .read = descriptor_read,
    .write = descriptor_write,
    .wait = descriptor_wait,
    .shutdown = descriptor_shutdown,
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

static int finish_output(faden_stream *stream)
{
    if (stream->shut_down)
        return 0;
    int result = stream->output_error;
    if (faden__buffer_length(&stream->output) > 0)
        result = faden_stream_flush(stream);
    /* A descriptor is the caller's, who may go on using it. */
    if (result == 0 && stream->fd < 0 && stream->transport->shutdown)
        (void)stream->transport->shutdown(stream->context);
    return result;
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
