#include "http/http1/decoder.h"

#include "http/trailers.h"

/* The parser's limit on framing bounds them. Without memory, the body never ends. */
static bool keep_trailers(struct faden__decoder *decoder, struct faden__text piece)
{
    struct faden__bytes *trailers = decoder->trailers;
    if (trailers->size == 0 && !faden__http_is(*piece.data, FADEN__HTTP_TOKEN))
        return true; /* there are none */
    char *room = faden__bytes_room(trailers, piece.size);
    if (!room) {
        decoder->chunks.state = FADEN__CHUNK_MALFORMED;
        return false;
    }
    faden__bytes_fill(trailers, faden__put(room, piece));
    if (faden__decoder_has_ended(decoder))
        faden__trailers_from_lines(trailers);
    return true;
}

int faden__decoder_find_data(struct faden__decoder *decoder, faden_stream *stream, bool may_park)
{
    struct faden__chunked *chunks = &decoder->chunks;
    while (decoder->unread == 0 && !faden__decoder_has_ended(decoder)) {
        char *input;
        ssize_t size = faden_stream_peek(stream, &input, may_park ? 1 : 0);
        if (size <= 0)
            return size == 0 && may_park ? -FADEN_ETRUNCATED : (int)size;
        bool in_trailers =
            chunks->state >= FADEN__CHUNK_TRAILER && chunks->state <= FADEN__CHUNK_FINAL_LF;
        struct faden__text taken = {input, faden__chunked_parse(chunks, input, (size_t)size)};
        faden_stream_consume(stream, taken.size);

        if (in_trailers && decoder->trailers && !keep_trailers(decoder, taken))
            return -ENOMEM;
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
