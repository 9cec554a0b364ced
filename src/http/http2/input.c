#include "http/http2/input.h"

#include "http/http2/output.h"

#define HEARING FADEN_SEC

/* More of an unwanted body than this gets no window. */
enum {
    MAX_SKIPPED = 256 * 1024
};

static int keep_data(struct faden__http2_stream *stream, struct faden__text data)
{
    struct faden__backlog *input = &stream->input;
    stream->now.received += (int64_t)data.size;
    if (stream->now.received > stream->http.options->max_body)
        return -EMSGSIZE;
    /* Moving what is left pays once it frees as much. */
    size_t left = faden__backlog_size(input);
    if (input->start > left) {
        memcpy(input->bytes.data, input->bytes.data + input->start, left);
        input->bytes.size = left;
        input->start = 0;
    }
    char *room = faden__bytes_room(&input->bytes, data.size);
    if (!room)
        return -ENOMEM;
    faden__bytes_fill(&input->bytes, faden__put(room, data));
    return 0;
}

int faden__http2_on_data(nghttp2_session *session, uint8_t flags, int32_t id, const uint8_t *data,
                         size_t size, void *arg)
{
    struct faden__http2_stream *stream = faden__http2_find(arg, id);
    (void)flags;
    if (stream && stream->now.input_error == 0) {
        stream->now.input_error = keep_data(stream, (struct faden__text){(const char *)data, size});
        faden__bell_ring(&stream->readable);
        if (stream->now.input_error == 0)
            return 0;
    }
    return nghttp2_session_consume_connection(session, size) < 0 ? NGHTTP2_ERR_CALLBACK_FAILURE : 0;
}

void faden__http2_excuse_short_body(struct faden__http2 *self, nghttp2_frame_hd *last_data)
{
    struct faden__http2_stream *stream = faden__http2_find(self, last_data->stream_id);
    if (!stream || !faden__http_head_is_sent(&stream->http) || stream->http.reply.status < 300 ||
        stream->now.received + (int64_t)last_data->length >= stream->http.request.length)
        return;
    last_data->flags &= (uint8_t)~NGHTTP2_FLAG_END_STREAM;
    stream->now.request_is_over = true;
    if (stream->now.input_error == 0)
        stream->now.input_error = -FADEN_ETRUNCATED;
    faden__bell_ring(&stream->readable);
}

void faden__http2_drop_input(struct faden__http2_stream *stream)
{
    struct faden__http2 *self = stream->connection;
    size_t size = faden__backlog_take(&stream->input, faden__backlog_size(&stream->input)).size;
    if (size > 0 && self->course != FADEN__HTTP2_ENDED &&
        nghttp2_session_consume_connection(self->session, size) < 0)
        self->lacks_memory = true;
}

/* Returns 0 once there is input or the body has ended, or an error. */
static int await_input(struct faden__http2_stream *stream)
{
    int error = faden_status();
    while (error == 0 && faden__backlog_size(&stream->input) == 0) {
        if (stream->now.input_error < 0 || stream->now.request_is_over)
            return stream->now.input_error;
        if (stream->now.is_closed || stream->connection->input_is_over)
            return -FADEN_ETRUNCATED;
        error = faden__bell_await(&stream->readable);
    }
    return error;
}

static void reopen_windows(struct faden__http2_stream *stream, size_t size)
{
    struct faden__http2 *self = stream->connection;
    if (size > 0 && self->course != FADEN__HTTP2_ENDED)
        faden__http2_submitted(self, nghttp2_session_consume(self->session, stream->now.id, size));
}

ssize_t faden__http2_read_body(faden_http *http, void *buf, size_t size)
{
    struct faden__http2_stream *stream = faden__http2_stream_of(http);
    int error = await_input(stream);
    if (error < 0)
        return error;

    size_t available = faden__backlog_size(&stream->input);
    if (size > available)
        size = available;
    faden__put(buf, faden__backlog_take(&stream->input, size));
    if (stream->head.has_length)
        http->request.unread -= (int64_t)size;
    http->request.body_has_ended =
        size == available && stream->now.request_is_over && stream->now.input_error == 0;
    reopen_windows(stream, size);
    return (ssize_t)size;
}

void faden__http2_hear_out(struct faden__http2_stream *stream)
{
    FADEN_TIMEOUT(HEARING);
    size_t skipped = 0;
    while (!stream->now.is_closed && !stream->now.request_is_over &&
           !stream->connection->input_is_over) {
        size_t size = faden__backlog_size(&stream->input);
        if (size > 0 && skipped <= MAX_SKIPPED) {
            skipped += faden__backlog_take(&stream->input, size).size;
            reopen_windows(stream, size);
        } else if (faden__bell_await(&stream->readable) < 0) {
            return;
        }
    }
}
