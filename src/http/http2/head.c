/* libnghttp2 has checked each field, so none holds a line break. */
#include "http/http2/head.h"

#include "http/http1/head.h"
#include "http/http2/stream.h"
#include "http/trailers.h"

/* A few bytes of HPACK can unpack to gigabytes. A block that exceeds max_head gets a 431, but one
 * that exceeds it this many times over is not even looked at. */
enum {
    HOPELESS = 16
};

static struct faden__text text_in(nghttp2_rcbuf *buffer)
{
    nghttp2_vec bytes = buffer ? nghttp2_rcbuf_get_buf(buffer) : (nghttp2_vec){(uint8_t *)"", 0};
    return (struct faden__text){(const char *)bytes.base, bytes.len};
}

static bool is(struct faden__text name, struct faden__text wanted)
{
    return name.size == wanted.size && memcmp(name.data, wanted.data, name.size) == 0;
}

void faden__http2_forget_block(struct faden__http2_block *block)
{
    for (size_t i = 0; i < FADEN__PSEUDO_COUNT; i++) {
        if (block->pseudo[i])
            nghttp2_rcbuf_decref(block->pseudo[i]);
        block->pseudo[i] = NULL;
    }
    block->stream_id = 0;
    block->deadline = 0;
    block->size = block->field_count = block->lines.size = block->cookies.size = 0;
}

int faden__http2_on_block(nghttp2_session *session, const nghttp2_frame *frame, void *arg)
{
    struct faden__http2 *self = arg;
    (void)session;
    faden__http2_forget_block(&self->block);
    self->block.stream_id = frame->hd.stream_id;
    if (frame->headers.cat != NGHTTP2_HCAT_REQUEST ||
        faden__http2_open_stream(self, frame->hd.stream_id))
        return 0;
    return NGHTTP2_ERR_TEMPORAL_CALLBACK_FAILURE;
}

static void keep_pseudo_field(struct faden__http2_block *block, struct faden__text name,
                              nghttp2_rcbuf *value)
{
    enum faden__http2_pseudo_field which =
        is(name, FADEN__LITERAL(":method"))      ? FADEN__PSEUDO_METHOD
        : is(name, FADEN__LITERAL(":path"))      ? FADEN__PSEUDO_PATH
        : is(name, FADEN__LITERAL(":authority")) ? FADEN__PSEUDO_AUTHORITY
                                                 : FADEN__PSEUDO_COUNT;
    if (which == FADEN__PSEUDO_COUNT || block->pseudo[which])
        return;
    nghttp2_rcbuf_incref(value);
    block->pseudo[which] = value;
}

static bool add_texts(struct faden__bytes *bytes, const struct faden__text *texts, size_t count)
{
    size_t size = 0;
    for (size_t i = 0; i < count; i++)
        size += texts[i].size;
    char *end = faden__bytes_room(bytes, size);
    if (!end)
        return false;
    for (size_t i = 0; i < count; i++)
        end = faden__put(end, texts[i]);
    bytes->size += size;
    return true;
}

#define ADD(bytes, ...)                                         \
    add_texts(bytes, (const struct faden__text[]){__VA_ARGS__}, \
              sizeof((const struct faden__text[]){__VA_ARGS__}) / sizeof(struct faden__text))

/* A client may split its cookies into many fields (RFC 9113, section 8.2.3). */
static bool keep_field(struct faden__http2_block *block, struct faden__text name,
                       struct faden__text value)
{
    if (is(name, FADEN__LITERAL("cookie")))
        return ADD(&block->cookies,
                   block->cookies.size > 0 ? FADEN__LITERAL("; ") : FADEN__LITERAL("cookie: "),
                   value);
    if (is(name, FADEN__LITERAL("host")) && block->pseudo[FADEN__PSEUDO_AUTHORITY])
        return true;
    return ADD(&block->lines, name, FADEN__LITERAL(": "), value, FADEN__LITERAL("\r\n"));
}

static void keep_trailer(struct faden__http2_stream *stream, struct faden__text name,
                         struct faden__text value)
{
    struct faden__http2_block *block = &stream->connection->block;
    const faden_http_options *options = stream->http.options;
    if (block->size > options->max_head || ++block->field_count > options->max_fields)
        stream->now.input_error = -EBADMSG;
    else if (!faden__trailers_add(&stream->http.request_trailers, name, value))
        stream->now.input_error = -ENOMEM;
}

int faden__http2_on_field(nghttp2_session *session, const nghttp2_frame *frame, nghttp2_rcbuf *name,
                          nghttp2_rcbuf *value, uint8_t flags, void *arg)
{
    struct faden__http2 *self = arg;
    struct faden__http2_block *block = &self->block;
    struct faden__http2_stream *stream = faden__http2_find(self, frame->hd.stream_id);
    struct faden__text name_text = text_in(name);
    struct faden__text value_text = text_in(value);
    (void)session, (void)flags;
    block->size += name_text.size + value_text.size;
    if (block->size / HOPELESS > self->options->max_head) {
        self->is_flooded = true;
        return NGHTTP2_ERR_CALLBACK_FAILURE;
    }

    if (!stream)
        return 0;
    /* One field past the limit is kept, so that the parser refuses the head. */
    bool is_full = block->lines.size + block->cookies.size > self->options->max_head;
    if (stream->now.phase != FADEN__STREAM_IN_HEAD)
        keep_trailer(stream, name_text, value_text);
    else if (name_text.data[0] == ':')
        keep_pseudo_field(block, name_text, value);
    else if (!is_full && !keep_field(block, name_text, value_text))
        stream->now.refusal = 503;
    return 0;
}

/* Returns the status of a refusal, or 0. */
static int parse(struct faden__http2_stream *stream, struct faden__text text)
{
    struct faden__http_head *head = &stream->head;
    size_t limit = stream->http.options->max_head;
    for (size_t taken = 0; taken < text.size && !head->complete;) {
        if (head->size == limit)
            faden__http_refuse_oversize(head);
        else if (faden__http_make_room_for_head(head, &stream->head_text, limit))
            taken += faden__http_parse(head, text.data + taken, text.size - taken);
        else
            return 503;
    }
    return head->refusal;
}

static int parse_block(struct faden__http2_stream *stream)
{
    struct faden__http2_block *block = &stream->connection->block;
    struct faden__text method = text_in(block->pseudo[FADEN__PSEUDO_METHOD]);
    struct faden__text path = text_in(block->pseudo[FADEN__PSEUDO_PATH]);
    struct faden__text host = text_in(block->pseudo[FADEN__PSEUDO_AUTHORITY]);
    struct faden__text nothing = FADEN__LITERAL("");
    struct faden__text line_end = FADEN__LITERAL("\r\n");

    struct faden__bytes *text = &block->head;
    text->size = 0;
    bool is_written =
        ADD(text, method, FADEN__LITERAL(" "), path.size > 0 ? path : host,
            host.size > 0 ? FADEN__LITERAL(" HTTP/1.1\r\nhost: ") : FADEN__LITERAL(" HTTP/1.1"),
            host, line_end, faden__bytes_text(&block->lines), faden__bytes_text(&block->cookies),
            block->cookies.size > 0 ? line_end : nothing, line_end);
    return is_written ? parse(stream, faden__bytes_text(text)) : 503;
}

void faden__http2_end_head(struct faden__http2_stream *stream)
{
    struct faden__http_request *request = &stream->http.request;
    if (stream->now.refusal == 0)
        stream->now.refusal = parse_block(stream);
    faden__http_fill_request(request, &stream->head);
    if (request->method)
        request->version = "HTTP/2.0";
    /* Only the stream's end tells that the body has ended, and brings the trailers. */
    request->body_has_ended = stream->now.request_is_over;
    if (!stream->head.has_length && !request->body_has_ended)
        request->length = -1;
    request->owes_continue = stream->head.expects_continue && !request->body_has_ended;
    faden__http2_queue_stream(stream);
}

bool faden__http2_next_field(faden_http *http, size_t *cursor, const char **name,
                             const char **value)
{
    return faden__http_next_field(&faden__http2_stream_of(http)->head, cursor, name, value);
}
