#include "http/http2/session.h"

#include "base/reserved.h"
#include "http/http2/conversation.h"
#include "http/http2/head.h"
#include "http/http2/input.h"
#include "http/http2/output.h"
#include "http/http2/stream.h"

#include <stdlib.h>

/* How long a warned client has to confirm that its last request is on its way. */
#define LAST_CALL (200 * FADEN_MS)

enum {
    FRAME_SIZE = 16 * 1024,
    /* A block of fields may have this many CONTINUATION frames more than max_head needs. */
    SPARE_CONTINUATIONS = 32,
    /* More frames than this, besides those of the streams, wait only for a client that does not
     * read the answers that it asks for. */
    MAX_UNSENT_ANSWERS = 1000,
    MAX_STREAMS = 1 << 20,
    MAX_REPLY_HEAD = 16 << 20
};

static const uint8_t last_call_ping[8] = "shutdown";

static size_t at_most(uint64_t value, size_t limit)
{
    return value < limit ? (size_t)value : limit;
}

int faden__http2_settle_limits(faden_http2_limits *settled, const faden_http2_limits *given,
                               bool is_wanted)
{
    (void)is_wanted;
    *settled = given ? *given : (faden_http2_limits){0};
    if (settled->max_streams > MAX_STREAMS || settled->stream_window > NGHTTP2_MAX_WINDOW_SIZE ||
        settled->connection_window > NGHTTP2_MAX_WINDOW_SIZE || FADEN__HAS_UNKNOWN_FIELDS(settled))
        return -EINVAL;
    if (settled->max_streams == 0)
        settled->max_streams = 100;
    if (settled->stream_window == 0)
        settled->stream_window = (size_t)128 << 10;
    /* libnghttp2 reopens a window only once half of it has been read. Twice the streams' windows
     * leaves that half free even if all the other streams are stuck. */
    if (settled->connection_window == 0)
        settled->connection_window = at_most(
            2 * (uint64_t)settled->max_streams * settled->stream_window, NGHTTP2_MAX_WINDOW_SIZE);
    if (settled->max_resets == 0)
        settled->max_resets = 1000;
    if (settled->max_control_frames == 0)
        settled->max_control_frames = 1000;
    return 0;
}

static size_t max_continuations(const struct faden__http2 *self)
{
    return self->options->max_head / FRAME_SIZE + SPARE_CONTINUATIONS;
}

static bool is_within_limits(struct faden__http2 *self, const nghttp2_frame_hd *header)
{
    switch (header->type) {
    case NGHTTP2_HEADERS:
        self->block.continuations = 0;
        return true;
    case NGHTTP2_CONTINUATION:
        return ++self->block.continuations <= max_continuations(self);
    case NGHTTP2_RST_STREAM:
        return faden__allowance_spend(&self->resets);
    case NGHTTP2_DATA:
        if (header->length > 0 || (header->flags & NGHTTP2_FLAG_END_STREAM))
            return true;
        break;
    default:
        break;
    }
    return faden__allowance_spend(&self->control_frames);
}

static int on_begin_frame(nghttp2_session *session, const nghttp2_frame_hd *header, void *arg)
{
    struct faden__http2 *self = arg;
    size_t max_unsent = MAX_UNSENT_ANSWERS + 4 * self->limits->max_streams;
    self->is_flooded |= !is_within_limits(self, header) ||
                        nghttp2_session_get_outbound_queue_size(session) > max_unsent;
    if (header->type == NGHTTP2_DATA && (header->flags & NGHTTP2_FLAG_END_STREAM))
        faden__http2_excuse_short_body(self, (nghttp2_frame_hd *)header);
    return self->is_flooded ? NGHTTP2_ERR_CALLBACK_FAILURE : 0;
}

static int on_frame(nghttp2_session *session, const nghttp2_frame *frame, void *arg)
{
    struct faden__http2 *self = arg;
    const nghttp2_frame_hd *header = &frame->hd;
    (void)session;
    if (header->type == NGHTTP2_PING && (header->flags & NGHTTP2_FLAG_ACK) &&
        memcmp(frame->ping.opaque_data, last_call_ping, sizeof last_call_ping) == 0)
        self->last_call = 0;
    if (header->type != NGHTTP2_HEADERS && header->type != NGHTTP2_DATA)
        return 0;

    struct faden__http2_stream *stream = faden__http2_find(self, header->stream_id);
    if (stream && (header->flags & NGHTTP2_FLAG_END_STREAM)) {
        stream->now.request_is_over = true;
        faden__bell_ring(&stream->readable);
    }
    if (stream && stream->now.phase == FADEN__STREAM_IN_HEAD)
        faden__http2_end_head(stream);
    faden__http2_forget_block(&self->block);
    return 0;
}

/* Clients answer a reply's frames with window updates, and some time them with pings. A reset that
 * a client provokes costs as much as one that it sends. */
static int on_frame_sent(nghttp2_session *session, const nghttp2_frame *frame, void *arg)
{
    struct faden__http2 *self = arg;
    const nghttp2_frame_hd *header = &frame->hd;
    (void)session;
    if (header->type == NGHTTP2_RST_STREAM && frame->rst_stream.error_code != NGHTTP2_NO_ERROR &&
        frame->rst_stream.error_code != NGHTTP2_INTERNAL_ERROR)
        self->is_flooded |= !faden__allowance_spend(&self->resets);
    if (header->type != NGHTTP2_HEADERS && header->type != NGHTTP2_DATA)
        return 0;

    faden__allowance_earn(&self->control_frames, 3 + header->length / 1024);
    struct faden__http2_stream *stream =
        header->flags & NGHTTP2_FLAG_END_STREAM ? faden__http2_find(self, header->stream_id) : NULL;
    if (stream) {
        stream->now.reply_is_over = true;
        faden__bell_ring(&stream->writable);
    }
    return 0;
}

/* Without this, a stream whose head is too long to send would wait for ever. */
static int on_frame_dropped(nghttp2_session *session, const nghttp2_frame *frame, int error,
                            void *arg)
{
    int32_t id = frame->hd.stream_id;
    if (frame->hd.type != NGHTTP2_HEADERS || error != NGHTTP2_ERR_FRAME_SIZE_ERROR ||
        !faden__http2_find(arg, id))
        return 0;
    return nghttp2_submit_rst_stream(session, NGHTTP2_FLAG_NONE, id, NGHTTP2_INTERNAL_ERROR);
}

/* Without this, some versions of libnghttp2 drop the field and pass the request on. */
static int on_invalid_field(nghttp2_session *session, const nghttp2_frame *frame,
                            nghttp2_rcbuf *name, nghttp2_rcbuf *value, uint8_t flags, void *arg)
{
    (void)session, (void)frame, (void)name, (void)value, (void)flags, (void)arg;
    return NGHTTP2_ERR_TEMPORAL_CALLBACK_FAILURE;
}

static int on_stream_closed(nghttp2_session *session, int32_t id, uint32_t code, void *arg)
{
    struct faden__http2 *self = arg;
    struct faden__http2_stream *stream = faden__http2_find(self, id);
    (void)session, (void)code;
    if (id == self->block.stream_id)
        faden__http2_forget_block(&self->block);
    if (stream)
        faden__http2_close_stream(stream);
    return 0;
}

static void set_callbacks(nghttp2_session_callbacks *callbacks)
{
    nghttp2_session_callbacks_set_on_begin_frame_callback(callbacks, on_begin_frame);
    nghttp2_session_callbacks_set_on_begin_headers_callback(callbacks, faden__http2_on_block);
    nghttp2_session_callbacks_set_on_header_callback2(callbacks, faden__http2_on_field);
    nghttp2_session_callbacks_set_on_invalid_header_callback2(callbacks, on_invalid_field);
    nghttp2_session_callbacks_set_on_data_chunk_recv_callback(callbacks, faden__http2_on_data);
    nghttp2_session_callbacks_set_on_frame_recv_callback(callbacks, on_frame);
    nghttp2_session_callbacks_set_send_callback(callbacks, faden__http2_on_output);
    nghttp2_session_callbacks_set_send_data_callback(callbacks, faden__http2_on_data_output);
    nghttp2_session_callbacks_set_on_frame_send_callback(callbacks, on_frame_sent);
    nghttp2_session_callbacks_set_on_frame_not_send_callback(callbacks, on_frame_dropped);
    nghttp2_session_callbacks_set_on_stream_close_callback(callbacks, on_stream_closed);
}

/* Only some versions of libnghttp2 have limits of their own on floods. Those give way to ours. */
static void set_options(nghttp2_option *option, const struct faden__http2 *self)
{
    nghttp2_option_set_no_auto_window_update(option, 1);
    nghttp2_option_set_no_closed_streams(option, 1);
    nghttp2_option_set_max_send_header_block_length(option, MAX_REPLY_HEAD);
    nghttp2_option_set_max_outbound_ack(option, SIZE_MAX);
#if HAVE_DECL_NGHTTP2_OPTION_SET_STREAM_RESET_RATE_LIMIT
    nghttp2_option_set_stream_reset_rate_limit(option, UINT32_MAX, UINT32_MAX);
#endif
#if HAVE_DECL_NGHTTP2_OPTION_SET_MAX_CONTINUATIONS
    nghttp2_option_set_max_continuations(option, max_continuations(self) + 1);
#endif
    (void)self;
}

static bool submit_settings(struct faden__http2 *self)
{
    const faden_http2_limits *limits = self->limits;
    const nghttp2_settings_entry settings[] = {
        {NGHTTP2_SETTINGS_MAX_CONCURRENT_STREAMS, (uint32_t)limits->max_streams},
        {NGHTTP2_SETTINGS_INITIAL_WINDOW_SIZE, (uint32_t)limits->stream_window},
        {NGHTTP2_SETTINGS_MAX_HEADER_LIST_SIZE,
         (uint32_t)at_most(self->options->max_head, INT32_MAX)},
        {NGHTTP2_SETTINGS_NO_RFC7540_PRIORITIES, 1},
    };
    return nghttp2_submit_settings(self->session, NGHTTP2_FLAG_NONE, settings,
                                   sizeof settings / sizeof *settings) == 0 &&
           nghttp2_session_set_local_window_size(self->session, NGHTTP2_FLAG_NONE, 0,
                                                 (int32_t)limits->connection_window) == 0;
}

bool faden__http2_open_session(struct faden__http2 *self)
{
    nghttp2_session_callbacks *callbacks = NULL;
    nghttp2_option *option = NULL;
    bool is_open =
        nghttp2_session_callbacks_new(&callbacks) == 0 && nghttp2_option_new(&option) == 0;
    if (is_open) {
        set_callbacks(callbacks);
        set_options(option, self);
        nghttp2_mem memory = faden__http2_allocator(&self->memory);
        is_open =
            nghttp2_session_server_new3(&self->session, callbacks, self, option, &memory) == 0;
    }
    nghttp2_session_callbacks_del(callbacks);
    nghttp2_option_del(option);
    if (!is_open)
        self->session = NULL;
    return is_open && submit_settings(self);
}

void faden__http2_feed(struct faden__http2 *self, struct faden__text input)
{
    ssize_t result =
        nghttp2_session_mem_recv(self->session, (const uint8_t *)input.data, input.size);
    if (result >= 0)
        faden__http2_produce(self);
    if (self->is_flooded)
        faden__http2_break_off(self, NGHTTP2_ENHANCE_YOUR_CALM);
    else if (result < 0)
        faden__http2_break_off(self, result == NGHTTP2_ERR_BAD_CLIENT_MAGIC
                                         ? NGHTTP2_PROTOCOL_ERROR
                                         : NGHTTP2_INTERNAL_ERROR);
}

/* The ping follows the warning, so its answer follows the client's last request. */
void faden__http2_warn(struct faden__http2 *self)
{
    if (self->course != FADEN__HTTP2_SERVING)
        return;
    self->course = FADEN__HTTP2_WARNED;
    self->last_call = faden_now() + LAST_CALL;
    faden__http2_submitted(self, nghttp2_submit_shutdown_notice(self->session));
    if (self->course == FADEN__HTTP2_WARNED)
        faden__http2_submitted(
            self, nghttp2_submit_ping(self->session, NGHTTP2_FLAG_NONE, last_call_ping));
    faden__http2_rouse(self);
}

void faden__http2_drain(struct faden__http2 *self)
{
    int32_t last = nghttp2_session_get_last_proc_stream_id(self->session);
    self->course = FADEN__HTTP2_DRAINING;
    faden__http2_submitted(self, nghttp2_submit_goaway(self->session, NGHTTP2_FLAG_NONE, last,
                                                       NGHTTP2_NO_ERROR, NULL, 0));
}

void faden__http2_break_off(struct faden__http2 *self, uint32_t code)
{
    if (self->course == FADEN__HTTP2_ENDED)
        return;
    self->is_broken_off = true;
    faden__http2_submitted(self, nghttp2_session_terminate_session(self->session, code));
    faden__http2_end(self);
}
