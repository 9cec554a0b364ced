#include "http/http2/stream.h"

#include "http/http2/head.h"
#include "http/http2/input.h"
#include "http/http2/output.h"
#include "http/http2/reply.h"

#include <stdlib.h>

#define STREAM_AT(pointer) FADEN__CONTAINER(pointer, struct faden__http2_stream, link)

static int refuse_take_over(faden_http *http, faden_stream **stream)
{
    (void)http, (void)stream;
    return -ENOTSUP;
}

static int watch_for_hangup(faden_http *http)
{
    const struct faden__http2_stream *stream = faden__http2_stream_of(http);
    if ((stream->now.is_closed || stream->connection->input_is_over) && !stream->now.reply_is_over)
        faden__http_hang_up(http);
    return 0;
}

static const struct faden__http_wire wire = {
    .next_field = faden__http2_next_field,
    .read_body = faden__http2_read_body,
    .send_continue = faden__http2_send_continue,
    .send_head = faden__http2_send_head,
    .send_body = faden__http2_send_body,
    .send_file = faden__http2_send_file,
    .flush = faden__http2_flush,
    .finish = faden__http2_finish,
    .take_over = refuse_take_over,
    .watch_for_hangup = watch_for_hangup,
};

/* NULL if there is no memory. */
static struct faden__http2_stream *take_spare(struct faden__http2 *self)
{
    struct faden__link *spare = self->spares.last;
    if (spare) {
        faden__list_remove(&self->spares, spare);
        return STREAM_AT(spare);
    }
    struct faden__http2_stream *stream = calloc(1, sizeof *stream);
    if (stream) {
        stream->connection = self;
        faden__http_exchange_init(&stream->http, &wire, self->shared);
    }
    return stream;
}

bool faden__http2_open_stream(struct faden__http2 *self, int32_t id)
{
    struct faden__http2_stream *stream = take_spare(self);
    if (!stream)
        return false;
    faden__http_exchange_begin(&stream->http);
    stream->http.output_error = 0;
    stream->http.reply.has_courier = true; /* the writer */
    stream->head = (struct faden__http_head){.max_fields = self->options->max_fields};
    stream->now = (struct faden__http2_progress){.id = id};
    faden__list_append(&self->streams, &stream->link);
    (void)nghttp2_session_set_stream_user_data(self->session, id, stream);
    return true;
}

static void enter_phase(struct faden__http2_stream *stream, enum faden__http2_phase phase)
{
    struct faden__http2 *self = stream->connection;
    bool is_queued = phase == FADEN__STREAM_QUEUED;
    faden__list_remove(is_queued ? &self->streams : &self->queue, &stream->link);
    faden__list_append(is_queued ? &self->queue : &self->streams, &stream->link);
    stream->now.phase = phase;
}

void faden__http2_queue_stream(struct faden__http2_stream *stream)
{
    enter_phase(stream, FADEN__STREAM_QUEUED);
}

static void release(struct faden__http2_stream *stream)
{
    struct faden__http2 *self = stream->connection;
    faden__http2_drop_input(stream);
    faden__backlog_take(&stream->output, faden__backlog_size(&stream->output));
    faden__http_exchange_trim(&stream->http);
    faden__bytes_trim(&stream->head_text);
    faden__bytes_trim(&stream->input.bytes);
    faden__bytes_trim(&stream->output.bytes);
    faden__list_remove(stream->now.phase == FADEN__STREAM_QUEUED ? &self->queue : &self->streams,
                       &stream->link);
    faden__list_append(&self->spares, &stream->link);
    self->was_active = true;
    if (!faden__http2_is_idle(self))
        return;
    self->idle_since = faden_now();
    self->has_served = true;
    if (self->course != FADEN__HTTP2_SERVING || self->input_is_over ||
        self->options->max_connections > 0)
        faden__http2_rouse(self);
}

/* End a stream from this side, unless it has ended. */
static void reset(struct faden__http2_stream *stream, uint32_t code)
{
    struct faden__http2 *self = stream->connection;
    if (stream->now.is_closed)
        return;
    stream->now.is_closed = true;
    (void)nghttp2_session_set_stream_user_data(self->session, stream->now.id, NULL);
    faden__http2_submitted(
        self, nghttp2_submit_rst_stream(self->session, NGHTTP2_FLAG_NONE, stream->now.id, code));
}

static int handle(void *arg)
{
    struct faden__http2_stream *stream = arg;
    struct faden__http2 *self = stream->connection;
    const struct faden__http_service *service = self->shared->service;
    faden_http *http = &stream->http;

    faden_grace(&http->grace, self->options->grace);
    if (!service->answer(http, stream->now.refusal) && http->output_error == 0)
        (void)faden__http2_flush(http); /* as in HTTP/1, the part that was written still goes */
    if (!stream->now.reply_is_over)
        reset(stream, NGHTTP2_INTERNAL_ERROR);
    if (service->report)
        service->report(http);
    if (!stream->now.is_closed)
        faden__http2_hear_out(stream);
    reset(stream, NGHTTP2_NO_ERROR); /* which only asks for no more of the request */
    faden_scope_end(&http->grace);

    bool frees_window = faden__backlog_size(&stream->input) > 0;
    release(stream);
    if (frees_window)
        faden__http2_produce(self);
    self->handler_count--;
    if (self->queue.first)
        faden__http2_rouse(self);
    return 0;
}

void faden__http2_start_handlers(struct faden__http2 *self)
{
    while (self->queue.first && self->handler_count < self->limits->max_streams) {
        const faden_spawn_options options = {.name = "http2 request",
                                             .stack_size = self->options->stack_size};
        struct faden__http2_stream *stream = STREAM_AT(self->queue.first);
        enter_phase(stream, FADEN__STREAM_HANDLED);
        if (faden_group_spawn(&self->handlers, &options, handle, stream) == 0) {
            self->handler_count++;
        } else {
            reset(stream, NGHTTP2_REFUSED_STREAM);
            release(stream);
        }
    }
}

static void hang_up(struct faden__http2_stream *stream)
{
    faden__bell_ring(&stream->readable);
    faden__bell_ring(&stream->writable);
    if (!stream->now.reply_is_over)
        faden__http_hang_up(&stream->http);
}

void faden__http2_close_stream(struct faden__http2_stream *stream)
{
    stream->now.is_closed = true;
    if (stream->now.phase == FADEN__STREAM_HANDLED)
        hang_up(stream);
    else
        release(stream);
}

void faden__http2_end_input(struct faden__http2 *self)
{
    self->input_is_over = true;
    FADEN__EACH(link, &self->queue)
        hang_up(STREAM_AT(link));
    FADEN__EACH(link, &self->streams)
        hang_up(STREAM_AT(link));
}

void faden__http2_end(struct faden__http2 *self)
{
    if (self->course == FADEN__HTTP2_ENDED)
        return;
    self->course = FADEN__HTTP2_ENDED;
    FADEN__EACH(link, &self->queue)
        faden__http2_close_stream(STREAM_AT(link));
    FADEN__EACH(link, &self->streams)
        faden__http2_close_stream(STREAM_AT(link));
    faden__bell_ring(&self->has_frames);
    faden__http2_rouse(self);
}

static void discard(struct faden__bytes *bytes)
{
    free(bytes->data);
    *bytes = (struct faden__bytes){0};
}

void faden__http2_trim(struct faden__http2 *self)
{
    FADEN__EACH(link, &self->spares) {
        struct faden__http2_stream *stream = STREAM_AT(link);
        faden__http_exchange_free(&stream->http);
        free(stream->head_text.data);
        free(stream->input.bytes.data);
        free(stream->output.bytes.data);
        free(stream);
    }
    self->spares = (struct faden__list){0};
    discard(&self->block.lines);
    discard(&self->block.cookies);
    discard(&self->block.head);
    discard(&self->fields);
    if (self->frames.size == 0 && self->sending.size == 0) {
        discard(&self->frames);
        discard(&self->sending);
    }
    faden__http2_trim_memory(&self->memory);
}
