#include "http/http2/reply.h"

#include "http/date.h"
#include "http/http2/output.h"
#include "http/http2/session.h"

#include <faden/file.h>

enum {
    PIECE = 32 * 1024,
    /* The status, the date, the type and the length. */
    OWN_FIELDS = 4,
    SHORTEST_LINE = sizeof "a: \r\n" - 1
};

/* libnghttp2 copies a field, and puts its name in lower case. */
static nghttp2_nv field(struct faden__text name, struct faden__text value)
{
    return (nghttp2_nv){(uint8_t *)name.data, (uint8_t *)value.data, name.size, value.size,
                        NGHTTP2_NV_FLAG_NONE};
}

/* The same for a name that is a literal in lower case, which needs no copy. */
static nghttp2_nv own_field(struct faden__text name, struct faden__text value)
{
    nghttp2_nv result = field(name, value);
    result.flags = NGHTTP2_NV_FLAG_NO_COPY_NAME;
    return result;
}

/* These describe an HTTP/1 connection, and make an HTTP/2 reply malformed. */
static bool is_about_connection(struct faden__text name)
{
    return faden__http_same(name, FADEN__LITERAL("Connection")) ||
           faden__http_same(name, FADEN__LITERAL("Keep-Alive")) ||
           faden__http_same(name, FADEN__LITERAL("Proxy-Connection")) ||
           faden__http_same(name, FADEN__LITERAL("Upgrade")) ||
           faden__http_same(name, FADEN__LITERAL("TE"));
}

/* NULL if there is no memory. */
static nghttp2_nv *room_for_fields(struct faden__http2 *self, const struct faden__bytes *lines)
{
    size_t most = OWN_FIELDS + lines->size / SHORTEST_LINE;
    return (void *)faden__bytes_room(&self->fields, most * sizeof(nghttp2_nv));
}

static nghttp2_nv *put_fields(nghttp2_nv *end, const struct faden__bytes *fields)
{
    struct faden__text name;
    struct faden__text value;
    for (struct faden__text lines = faden__bytes_text(fields);
         faden__http_next_line(&lines, &name, &value);)
        if (!is_about_connection(name))
            *end++ = field(name, faden__http_without_blanks(value));
    return end;
}

static bool submit_trailers(struct faden__http2_stream *stream)
{
    struct faden__http2 *self = stream->connection;
    nghttp2_nv *fields = room_for_fields(self, &stream->http.reply_trailers);
    if (!fields)
        return false;
    size_t count = (size_t)(put_fields(fields, &stream->http.reply_trailers) - fields);
    return nghttp2_submit_trailer(self->session, stream->now.id, fields, count) == 0;
}

/* libnghttp2 asks how much of the body is ready. faden__http2_on_data_output then copies that. */
static ssize_t offer_output(nghttp2_session *session, int32_t id, uint8_t *buf, size_t size,
                            uint32_t *flags, nghttp2_data_source *source, void *arg)
{
    struct faden__http2_stream *stream = faden__http2_find(arg, id);
    (void)session, (void)buf, (void)source;
    if (!stream)
        return NGHTTP2_ERR_DEFERRED;
    size_t ready = faden__backlog_size(&stream->output);
    if (ready == 0 && !stream->now.reply_is_whole) {
        stream->now.is_deferred = true;
        return NGHTTP2_ERR_DEFERRED;
    }
    *flags |= NGHTTP2_DATA_FLAG_NO_COPY;
    if (ready > size || !stream->now.reply_is_whole)
        return (ssize_t)(ready < size ? ready : size);

    *flags |= NGHTTP2_DATA_FLAG_EOF;
    if (stream->http.reply_trailers.size == 0)
        return (ssize_t)ready;
    *flags |= NGHTTP2_DATA_FLAG_NO_END_STREAM;
    return submit_trailers(stream) ? (ssize_t)ready : NGHTTP2_ERR_TEMPORAL_CALLBACK_FAILURE;
}

int faden__http2_send_continue(faden_http *http)
{
    struct faden__http2_stream *stream = faden__http2_stream_of(http);
    const nghttp2_nv status = own_field(FADEN__LITERAL(":status"), FADEN__LITERAL("100"));
    if (!stream->now.is_closed)
        faden__http2_submitted(stream->connection,
                               nghttp2_submit_headers(stream->connection->session, 0,
                                                      stream->now.id, NULL, &status, 1, NULL));
    return 0;
}

int faden__http2_send_head(faden_http *http, bool describes_body)
{
    static const nghttp2_data_provider body = {.read_callback = offer_output};
    struct faden__http2_stream *stream = faden__http2_stream_of(http);
    const struct faden__http_reply *reply = &http->reply;
    if (stream->now.is_closed)
        return http->output_error = -EPIPE;
    if (reply->status == 101)
        return -ENOTSUP;
    nghttp2_nv *fields = room_for_fields(stream->connection, &http->fields);
    if (!fields)
        return -ENOMEM;

    char status[FADEN__MAX_DIGITS];
    char length[FADEN__MAX_DIGITS];
    nghttp2_nv *end = fields;
    *end++ = own_field(
        FADEN__LITERAL(":status"),
        faden__text_between(status, faden__put_number(status, (unsigned)reply->status, 10)));
    if (!reply->has_date)
        *end++ = own_field(FADEN__LITERAL("date"),
                           (struct faden__text){faden__http_date_now(), FADEN__HTTP_DATE_SIZE});
    end = put_fields(end, &http->fields);
    describes_body &= reply->status >= 300 || !faden__http_asks_for_tunnel(http);
    if (describes_body && faden__http_lacks_type(http))
        *end++ =
            own_field(FADEN__LITERAL("content-type"), FADEN__LITERAL(FADEN__HTTP_DEFAULT_TYPE));
    bool has_length = describes_body && reply->length >= 0 && http->reply_trailers.size == 0;
    if (has_length)
        *end++ = own_field(
            FADEN__LITERAL("content-length"),
            faden__text_between(length, faden__put_number(length, (uint64_t)reply->length, 10)));

    stream->now.unwritten = has_length ? reply->length : -1;
    bool is_all = stream->now.unwritten == 0 || !faden__http_reply_has_body(http);
    int result = nghttp2_submit_response(stream->connection->session, stream->now.id, fields,
                                         (size_t)(end - fields), is_all ? NULL : &body);
    http->reply.takes_trailers = !is_all && !has_length;
    return result == 0 ? 0 : -ENOMEM;
}

static void push(struct faden__http2_stream *stream)
{
    struct faden__http2 *self = stream->connection;
    bool resumes = stream->now.is_deferred && !stream->now.is_closed;
    stream->now.is_deferred = false;
    faden__http2_submitted(
        self, resumes ? nghttp2_session_resume_data(self->session, stream->now.id) : 0);
}

/* By default, the oldest stream would keep the others waiting for as long as it has output. */
static void take_turns(struct faden__http2_stream *stream)
{
    static const nghttp2_extpri in_turns = {.urgency = NGHTTP2_EXTPRI_DEFAULT_URGENCY, .inc = 1};
    struct faden__http2 *self = stream->connection;
    if (stream->now.takes_turns || stream->now.is_closed)
        return;
    stream->now.takes_turns = true;
    faden__http2_submitted(self, nghttp2_session_change_extpri_stream_priority(
                                     self->session, stream->now.id, &in_turns, 1));
}

static bool is_framed(const struct faden__http2_stream *stream)
{
    return stream->now.reply_is_whole ? stream->now.reply_is_over
                                      : faden__backlog_size(&stream->output) == 0;
}

/* A client that has stopped sending will never open a window. */
static bool is_lost(const struct faden__http2_stream *stream)
{
    const struct faden__http2 *self = stream->connection;
    return stream->now.is_closed ||
           (self->input_is_over &&
            (nghttp2_session_get_remote_window_size(self->session) <= 0 ||
             nghttp2_session_get_stream_remote_window_size(self->session, stream->now.id) <= 0));
}

/* Whether the stream has only had to share the connection, since body_bytes was at mark. */
static bool awaits_its_turn(const struct faden__http2_stream *stream, size_t mark)
{
    const struct faden__http2 *self = stream->connection;
    return !stream->now.is_closed && self->body_bytes - mark >= PIECE &&
           nghttp2_session_get_stream_remote_window_size(self->session, stream->now.id) > 0;
}

/* Returns 0 or an error, or -EAGAIN if the wait should start again. A client that lets a stream
 * stall must use a new connection for its next requests, so that it cannot hold this one for ever.
 */
static int await_progress(struct faden__http2_stream *stream)
{
    size_t mark = stream->connection->body_bytes;
    faden_scope progress;
    faden_timeout(&progress, stream->http.options->progress_timeout);
    int error = 0;
    while (error == 0 && !is_framed(stream))
        error = is_lost(stream) ? -EPIPE : faden__bell_await(&stream->writable);
    faden_scope_end(&progress);
    if (error != -ETIMEDOUT || !faden_scope_expired(&progress))
        return error;
    if (awaits_its_turn(stream, mark))
        return -EAGAIN;
    faden__http2_warn(stream->connection);
    return error;
}

/* Park until all the stream's output has been framed. */
static int await_framing(struct faden__http2_stream *stream)
{
    if (is_framed(stream))
        return stream->now.is_closed && !stream->now.reply_is_over ? -EPIPE : 0;
    take_turns(stream);
    int error;
    do
        error = await_progress(stream);
    while (error == -EAGAIN);
    return error;
}

/* Get room for up to size more bytes of output. Returns how many, or an error. */
static ssize_t make_room(struct faden__http2_stream *stream, char **room, uint64_t size)
{
    struct faden__bytes *output = &stream->output.bytes;
    int error = stream->now.is_closed ? -EPIPE : 0;
    if (error == 0 && output->size >= PIECE) {
        push(stream);
        error = await_framing(stream);
    }
    if (error < 0)
        return error;
    size_t fitting = size < PIECE - output->size ? (size_t)size : PIECE - output->size;
    *room = faden__bytes_room(output, fitting);
    return *room ? (ssize_t)fitting : -ENOMEM;
}

/* The last byte of an announced length ends the stream. libnghttp2 would hold a separate end back
 * while the window is shut, and a client that has all the body need not open it again. */
static void commit(struct faden__http2_stream *stream, size_t size)
{
    stream->output.bytes.size += size;
    if (stream->now.unwritten > 0)
        stream->now.unwritten -= (int64_t)size;
    stream->now.reply_is_whole = stream->now.unwritten == 0;
}

static int add_output(struct faden__http2_stream *stream, struct faden__text text)
{
    for (size_t added = 0; added < text.size;) {
        char *room;
        ssize_t size = make_room(stream, &room, text.size - added);
        if (size < 0)
            return (int)size;
        memcpy(room, text.data + added, (size_t)size);
        commit(stream, (size_t)size);
        added += (size_t)size;
    }
    return 0;
}

/* After the handler, the end of the reply follows at once, and should share the last frame. */
int faden__http2_send_body(faden_http *http, struct faden__text first, struct faden__text second)
{
    struct faden__http2_stream *stream = faden__http2_stream_of(http);
    int error = http->in_handler ? faden_status() : 0;
    if (error == 0)
        error = add_output(stream, first);
    if (error == 0)
        error = add_output(stream, second);
    if (error == 0 && http->in_handler)
        push(stream);
    return error;
}

/* A read may park, so it goes only to a buffer from which nothing is being taken. */
int faden__http2_send_file(faden_http *http, int file, int64_t offset, int64_t size)
{
    struct faden__http2_stream *stream = faden__http2_stream_of(http);
    for (int64_t done = 0; done < size;) {
        char *room = NULL;
        ssize_t result = await_framing(stream);
        if (result == 0)
            result = make_room(stream, &room, (uint64_t)(size - done));
        if (result > 0)
            result = faden_pread(file, room, (size_t)result, offset + done);
        if (result <= 0)
            return result < 0 ? (int)result : -FADEN_ETRUNCATED;
        commit(stream, (size_t)result);
        done += result;
        push(stream);
    }
    return 0;
}

int faden__http2_flush(faden_http *http)
{
    struct faden__http2_stream *stream = faden__http2_stream_of(http);
    int error = stream->now.reply_is_over ? 0 : faden_status();
    if (error < 0)
        return error;
    push(stream);
    return await_framing(stream);
}

int faden__http2_finish(faden_http *http)
{
    struct faden__http2_stream *stream = faden__http2_stream_of(http);
    stream->now.reply_is_whole = true;
    push(stream);
    return await_framing(stream);
}
