#include "http/http2/output.h"

#include "http/http2/stream.h"

enum {
    FRAME_HEADER_SIZE = 9,
    /* No frame is begun once this many bytes wait, but for the last words. */
    MAX_WAITING = 64 * 1024
};

/* Returns 0 or one of libnghttp2's codes. */
static int make_room(struct faden__http2 *self, char **room, size_t size)
{
    if (self->frames.size >= MAX_WAITING && !self->is_broken_off)
        return NGHTTP2_ERR_WOULDBLOCK;
    *room = faden__bytes_room(&self->frames, size);
    if (!*room)
        return NGHTTP2_ERR_CALLBACK_FAILURE;
    self->frames.size += size;
    return 0;
}

ssize_t faden__http2_on_output(nghttp2_session *session, const uint8_t *data, size_t size,
                               int flags, void *arg)
{
    (void)session, (void)flags;
    char *room;
    int error = make_room(arg, &room, size);
    if (error < 0)
        return error;
    memcpy(room, data, size);
    return (ssize_t)size;
}

int faden__http2_on_data_output(nghttp2_session *session, nghttp2_frame *frame,
                                const uint8_t *header, size_t size, nghttp2_data_source *source,
                                void *arg)
{
    struct faden__http2_stream *stream = faden__http2_find(arg, frame->hd.stream_id);
    (void)session, (void)source;
    if (!stream) /* its handler gave up while this frame waited for room */
        return NGHTTP2_ERR_TEMPORAL_CALLBACK_FAILURE;
    char *room;
    int error = make_room(arg, &room, FRAME_HEADER_SIZE + size);
    if (error < 0)
        return error;
    room = faden__put(room, (struct faden__text){(const char *)header, FRAME_HEADER_SIZE});
    faden__put(room, faden__backlog_take(&stream->output, size));
    stream->connection->body_bytes += size;
    /* Once the client has stopped sending, this frame may have shut a window for good. */
    if (faden__backlog_size(&stream->output) == 0 || stream->connection->input_is_over)
        faden__bell_ring(&stream->writable);
    return 0;
}

void faden__http2_produce(struct faden__http2 *self)
{
    nghttp2_session *session = self->session;
    if (self->course == FADEN__HTTP2_ENDED)
        return;
    if (self->lacks_memory || nghttp2_session_send(session) < 0 ||
        (!nghttp2_session_want_read(session) && !nghttp2_session_want_write(session)))
        faden__http2_end(self);
    if (self->frames.size > 0)
        faden__bell_ring(&self->has_frames);
}

void faden__http2_submitted(struct faden__http2 *self, int result)
{
    self->lacks_memory |= result < NGHTTP2_ERR_FATAL;
    faden__http2_produce(self);
}

static int send_frames(struct faden__http2 *self, struct faden__text frames)
{
    FADEN_TIMEOUT(self->options->progress_timeout);
    ssize_t result = faden_stream_write(self->shared->stream, frames.data, frames.size);
    return result < 0 ? (int)result : faden_stream_flush(self->shared->stream);
}

/* Others go on producing while it sends, so two buffers take turns. */
int faden__http2_write(void *arg)
{
    struct faden__http2 *self = arg;
    int error = 0;
    while (error == 0 && (self->frames.size > 0 || self->course != FADEN__HTTP2_ENDED)) {
        if (self->frames.size == 0) {
            error = faden__bell_await(&self->has_frames);
            continue;
        }
        struct faden__bytes full = self->frames;
        self->frames = self->sending;
        self->sending = full;
        if (self->sending.size >= MAX_WAITING)
            faden__http2_produce(self);
        error = send_frames(self, faden__bytes_text(&self->sending));
        self->sending.size = 0;
    }
    faden__http2_end(self);
    return error;
}
