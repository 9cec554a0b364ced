#include "http/http1/output.h"

#include "http/date.h"
#include "http/http1/helpers.h"
#include "http/http1/input.h"
#include "http/names.h"

enum {
    /* Each piece of a long body gets the progress timeout anew. */
    PIECE = 128 * 1024,
    /* Ample for the status line and the fields that the server adds to the handler's. */
    OWN_HEAD = 256,
    /* A held body up to this size goes into the stream in one step with its head. */
    SHORT_BODY = 1024
};

static ssize_t await_room(struct faden__http1 *self, char **room, size_t size)
{
    FADEN_TIMEOUT(self->http.options->progress_timeout);
    return faden_stream_reserve(self->stream, room, size);
}

/* There nearly always is room, and then there is no need for a scope or the clock. */
static inline int reserve(struct faden__http1 *self, char **room, size_t size)
{
    ssize_t available = faden_stream_reserve(self->stream, room, 0);
    if (available >= 0 && (size_t)available < size)
        available = await_room(self, room, size);
    return available < 0 ? (int)available : 0;
}

static int send_text(struct faden__http1 *self, struct faden__text text)
{
    char *room;
    ssize_t result = text.size > 0 ? faden_stream_reserve(self->stream, &room, 0) : 0;
    if (result > 0 && (size_t)result >= text.size) {
        faden__put(room, text);
        faden_stream_commit(self->stream, text.size);
        return 0;
    }
    for (size_t sent = 0; sent < text.size && result >= 0; sent += PIECE) {
        FADEN_TIMEOUT(self->http.options->progress_timeout);
        size_t left = text.size - sent;
        result = faden_stream_write(self->stream, text.data + sent, left < PIECE ? left : PIECE);
    }
    return result < 0 ? (int)result : 0;
}

int faden__http1_flush(faden_http *http)
{
    FADEN_TIMEOUT(http->options->progress_timeout);
    return faden_stream_flush(faden__http1_of(http)->stream);
}

int faden__http1_send_continue(faden_http *http)
{
    return send_text(faden__http1_of(http), FADEN__LITERAL("HTTP/1.1 100 Continue\r\n\r\n"));
}

/* The framing that the head declares, which for HEAD is that of a GET. */
static enum faden__framing choose_framing(const struct faden__http1 *self)
{
    const struct faden__http_reply *reply = &self->http.reply;
    if (reply->status < 300 && faden__http_asks_for_tunnel(&self->http))
        return FADEN__FRAMING_CLOSE; /* RFC 9110, section 9.3.6 */
    if (reply->length >= 0 && (self->http.reply_trailers.size == 0 || self->head.is_http_1_0))
        return FADEN__FRAMING_LENGTH;
    return self->head.is_http_1_0 ? FADEN__FRAMING_CLOSE : FADEN__FRAMING_CHUNKS;
}

static char *put_status_line(char *end, int status)
{
    if (status == 200)
        return faden__put(end, FADEN__LITERAL("HTTP/1.1 200 OK\r\n"));
    end = faden__put_number(faden__put(end, FADEN__LITERAL("HTTP/1.1 ")), (unsigned)status, 10);
    *end++ = ' ';
    return faden__put(stpcpy(end, faden__http_reason(status)), FADEN__LITERAL("\r\n"));
}

/* All of the head that does not depend on the framing. */
static inline char *put_status_and_fields(char *end, const faden_http *http)
{
    end = put_status_line(end, http->reply.status);
    if (!http->reply.has_date) {
        end = faden__put(end, FADEN__LITERAL("Date: "));
        end = faden__put(end, (struct faden__text){faden__http_date_now(), FADEN__HTTP_DATE_SIZE});
        end = faden__put(end, FADEN__LITERAL("\r\n"));
    }
    return faden__put(end, faden__bytes_text(&http->fields));
}

static char *put_body_fields(char *end, const faden_http *http, enum faden__framing framing)
{
    if (faden__http_lacks_type(http))
        end = faden__put(end, FADEN__LITERAL("Content-Type: " FADEN__HTTP_DEFAULT_TYPE "\r\n"));
    if (framing == FADEN__FRAMING_CHUNKS)
        return faden__put(end, FADEN__LITERAL("Transfer-Encoding: chunked\r\n"));
    if (framing != FADEN__FRAMING_LENGTH)
        return end;
    end = faden__put(end, FADEN__LITERAL("Content-Length: "));
    end = faden__put_number(end, (uint64_t)http->reply.length, 10);
    return faden__put(end, FADEN__LITERAL("\r\n"));
}

static bool must_close(const faden_http *http, enum faden__framing framing)
{
    /* What follows a CONNECT may be meant for the tunnel, whatever the answer is. A client that was
     * not told to continue may send its body or may not. */
    return framing == FADEN__FRAMING_CLOSE || http->reply.status == 101 ||
           faden__http_asks_for_tunnel(http) || http->request.owes_continue ||
           (!http->in_handler && !faden__http1_can_skip_body(http));
}

int faden__http1_send_head(faden_http *http, bool describes_body)
{
    struct faden__http1 *self = faden__http1_of(http);
    const struct faden__http_connection *connection = http->connection;
    if ((connection->must_end || faden__http_is_stopping(connection->service)) &&
        !faden__http1_owes_another_reply(self))
        http->reply.closes = true;
    enum faden__framing framing = describes_body ? choose_framing(self) : FADEN__FRAMING_NONE;
    bool has_body = faden__http_reply_has_body(http);
    bool takes_held = has_body && framing == FADEN__FRAMING_LENGTH && http->held.size <= SHORT_BODY;
    char *room;
    int error =
        reserve(self, &room, OWN_HEAD + http->fields.size + (takes_held ? http->held.size : 0));
    if (error < 0)
        return error;

    char *end = put_status_and_fields(room, http);
    if (describes_body)
        end = put_body_fields(end, http, framing);
    http->reply.closes |= must_close(http, framing);
    if (http->reply.closes)
        end = faden__put(end, FADEN__LITERAL("Connection: close\r\n"));
    else if (self->head.is_http_1_0)
        end = faden__put(end, FADEN__LITERAL("Connection: keep-alive\r\n"));
    end = faden__put(end, FADEN__LITERAL("\r\n"));
    if (takes_held) {
        end = faden__put(end, faden__bytes_text(&http->held));
        http->held.size = 0;
    }
    faden_stream_commit(self->stream, (size_t)(end - room));
    self->framing = has_body ? framing : FADEN__FRAMING_NONE;
    http->reply.takes_trailers = self->framing == FADEN__FRAMING_CHUNKS;
    return 0;
}

static int begin_chunk(struct faden__http1 *self, uint64_t size)
{
    if (self->framing != FADEN__FRAMING_CHUNKS)
        return 0;
    char line[FADEN__CHUNK_LINE_SIZE];
    return send_text(self, faden__text_between(line, faden__put_chunk_line(line, size)));
}

static int end_chunk(struct faden__http1 *self)
{
    return self->framing == FADEN__FRAMING_CHUNKS ? send_text(self, FADEN__CHUNK_TAIL) : 0;
}

int faden__http1_send_body(faden_http *http, struct faden__text first, struct faden__text second)
{
    struct faden__http1 *self = faden__http1_of(http);
    int error = begin_chunk(self, first.size + second.size);
    if (error == 0)
        error = send_text(self, first);
    if (error == 0 && second.size > 0)
        error = send_text(self, second);
    return error < 0 ? error : end_chunk(self);
}

int faden__http1_send_file(faden_http *http, int file, int64_t offset, int64_t size)
{
    struct faden__http1 *self = faden__http1_of(http);
    int error = begin_chunk(self, (uint64_t)size);
    if (error == 0)
        error = faden_stream_send_file(self->stream, file, offset, size);
    return error < 0 ? error : end_chunk(self);
}

/* Linux wakes a writer when a third of the socket's buffer is free. */
int64_t faden__http1_refill_size(faden_http *http)
{
    int size = 0;
    if (http->connection->fd >= 0)
        (void)faden_getsockopt(http->connection->fd, SOL_SOCKET, SO_SNDBUF, &size,
                               &(socklen_t){sizeof size});
    return size / 3;
}

int faden__http1_finish(faden_http *http)
{
    struct faden__http1 *self = faden__http1_of(http);
    if (self->framing != FADEN__FRAMING_CHUNKS)
        return 0;
    if (http->reply_trailers.size == 0)
        return send_text(self, FADEN__LAST_CHUNK);
    int error = begin_chunk(self, 0);
    if (error == 0)
        error = send_text(self, faden__bytes_text(&http->reply_trailers));
    return error < 0 ? error : end_chunk(self);
}

int faden__http1_take_over(faden_http *http, faden_stream **stream)
{
    struct faden__http1 *self = faden__http1_of(http);
    char *room;
    int error = reserve(self, &room, OWN_HEAD + http->fields.size);
    if (error < 0)
        return error;
    const char *end = faden__put(put_status_and_fields(room, http), FADEN__LITERAL("\r\n"));
    faden_stream_commit(self->stream, (size_t)(end - room));
    http->reply.stage = FADEN__REPLY_TAKEN_OVER;
    http->reply.closes = true;
    error = faden__http1_flush(http);
    if (error < 0)
        return error;
    faden__http1_dismiss_helpers(self);
    *stream = self->stream;
    return 0;
}
