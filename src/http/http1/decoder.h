/* Reads the body of a request or of a response from a stream, and takes its framing off. */
#ifndef FADEN_HTTP_HTTP1_DECODER_H
#define FADEN_HTTP_HTTP1_DECODER_H

#include "http/http1/chunked.h"

#include <faden/stream.h>

/* Zeroed, it has an empty body. Set unread for a length, or is_chunked and allowance for chunks. */
struct faden__decoder {
    struct faden__chunked chunks;
    int64_t unread;    /* of the body, or of its current chunk */
    int64_t allowance; /* how much more the chunks may add up to */
    bool is_chunked;
    /* Where to keep the trailers, or NULL. They are as in trailers.h once the body has ended. */
    struct faden__bytes *trailers;
};

static inline bool faden__decoder_has_ended(const struct faden__decoder *decoder)
{
    return decoder->is_chunked ? decoder->chunks.state == FADEN__CHUNK_END : decoder->unread == 0;
}

/* Take framing until data comes next, or the body has ended. Unless may_park is set, it also stops
 * where the buffered input does. Returns 0 or an error of faden__decoder_read. */
int faden__decoder_find_data(struct faden__decoder *decoder, faden_stream *stream, bool may_park);

/* Read up to size bytes, which is not 0. Returns how many, 0 at the end, an error of the stream,
 * -ENOMEM, -FADEN_ETRUNCATED, -EBADMSG for a malformed chunk, or -EMSGSIZE past the allowance. */
ssize_t faden__decoder_read(struct faden__decoder *decoder, faden_stream *stream, void *buf,
                            size_t size);

#endif
