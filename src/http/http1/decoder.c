#include "http/http1/decoder.h"

int faden__decoder_find_data(struct faden__decoder *decoder, faden_stream *stream, bool may_park)
{
    struct faden__chunked *chunks = &decoder->chunks;
    while (decoder->unread == 0 && !faden__decoder_has_ended(decoder)) {
        char *input;
        ssize_t size = faden_stream_peek(stream, &input, may_park ? 1 : 0);
        if (size <= 0)
            return size == 0 && may_park ? -FADEN_ETRUNCATED : (int)size;
        faden_stream_consume(stream, faden__chunked_parse(chunks, input, (size_t)size));

        if (chunks->state == FADEN__CHUNK_MALFORMED)
            return -EBADMSG;
        if (chunks->state != FADEN__CHUNK_DATA)
            continue;
        if (chunks->size > decoder->allowance)
            return -EMSGSIZE;
        decoder->allowance -= chunks->size;
        decoder->unread = chunks->size;
    }
    return 0;
}

ssize_t faden__decoder_read(struct faden__decoder *decoder, faden_stream *stream, void *buf,
                            size_t size)
{
    int error = faden__decoder_find_data(decoder, stream, true);
    if (error < 0 || decoder->unread == 0)
        return error;
    if ((uint64_t)decoder->unread < size)
        size = (size_t)decoder->unread;
    ssize_t got = faden_stream_read(stream, buf, size);
    if (got <= 0)
        return got < 0 ? got : -FADEN_ETRUNCATED;
    decoder->unread -= got;
    return got;
}
