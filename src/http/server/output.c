/* Putting the reply on the stream: its head, its framing, and the limit on a client's stalling. */
#include "http/names.h"
#include "http/server/connection.h"

#include <time.h>

enum {
    /* Each piece of a long body gets the progress timeout anew. */
    PIECE = 128 * 1024,
    /* Ample for the status line and the fields that put_head adds to the handler's. */
    OWN_HEAD = 256
};

/* A failure before the head has gone leaves the reply whole, to be tried again or replaced. */
static int note_result(faden_http *http, ssize_t result)
{
    if (result >= 0)
        return 0;
    if (faden__http_head_is_sent(http))
        http->output_error = (int)result;
    return (int)result;
}

/* There nearly always is room, and then there is no need for a scope or the clock. */
static int reserve(faden_http *http, char **room, size_t size)
{
    ssize_t available = faden_stream_reserve(http->stream, room, 0);
    if (available >= 0 && (size_t)available < size) {
        FADEN_TIMEOUT(http->server->options.progress_timeout);
        available = faden_stream_reserve(http->stream, room, size);
    }
    return note_result(http, available);
}

static int send_text(faden_http *http, struct faden__text text)
{
    char *room;
    ssize_t result = text.size > 0 ? faden_stream_reserve(http->stream, &room, 0) : 0;
    if (result > 0 && (size_t)result >= text.size) {
        faden__put(room, text);
        faden_stream_commit(http->stream, text.size);
        return 0;
    }
    for (size_t sent = 0; sent < text.size && result >= 0; sent += PIECE) {
        FADEN_TIMEOUT(http->server->options.progress_timeout);
        size_t left = text.size - sent;
        result = faden_stream_write(http->stream, text.data + sent, left < PIECE ? left : PIECE);
    }
    return note_result(http, result);
}

int faden__http_drain(faden_http *http)
{
    FADEN_TIMEOUT(http->server->options.progress_timeout);
    return note_result(http, faden_stream_flush(http->stream));
}

int faden__http_send_continue(faden_http *http)
{
    if (!http->request.owes_continue || faden__http_head_is_sent(http))
        return 0;
    int error = send_text(http, FADEN__LITERAL("HTTP/1.1 100 Continue\r\n\r\n"));
    http->request.owes_continue = error < 0;
    return error;
}

const char *faden__http_date(faden_http *http)
{
    int64_t now = time(NULL);
    if (now != http->date_time) {
        http->date_time = now;
        faden__http_format_date(http->date, now);
    }
    return http->date;
}

static bool status_has_body(int status)
{
    return status >= 200 && status != 204 && status != 304;
}

bool faden__http_reply_has_body(const faden_http *http)
{
    const struct faden__http_head *head = &http->request.head;
    bool asks_for_head = head->target != 0 && strcmp(head->text + head->method, "HEAD") == 0;
    return status_has_body(http->reply.status) && !asks_for_head;
}

/* The framing that the head declares, which for HEAD is that of a GET. */
static enum faden__framing choose_framing(const faden_http *http)
{
    if (!status_has_body(http->reply.status))
        return FADEN__FRAMING_NO_BODY;
    if (http->reply.status < 300 && faden__http_asks_for_tunnel(http))
        return FADEN__FRAMING_CLOSE; /* RFC 9110, section 9.3.6 */
    if (http->reply.length >= 0)
        return FADEN__FRAMING_LENGTH;
    return http->request.head.is_http_1_0 ? FADEN__FRAMING_CLOSE : FADEN__FRAMING_CHUNKS;
}

static char *put_status_line(char *end, int status)
{
    if (status == 200)
        return faden__put(end, FADEN__LITERAL("HTTP/1.1 200 OK\r\n"));
    end = faden__put_number(faden__put(end, FADEN__LITERAL("HTTP/1.1 ")), (unsigned)status, 10);
    *end++ = ' ';
    return faden__put(stpcpy(end, faden__http_reason(status)), FADEN__LITERAL("\r\n"));
}

static char *put_body_fields(char *end, const struct faden__http_reply *reply,
                             enum faden__framing framing)
{
    if (!reply->has_type && reply->length != 0)
        end = faden__put(end, FADEN__LITERAL("Content-Type: text/plain; charset=utf-8\r\n"));
    if (framing == FADEN__FRAMING_CHUNKS)
        return faden__put(end, FADEN__LITERAL("Transfer-Encoding: chunked\r\n"));
    if (framing != FADEN__FRAMING_LENGTH)
        return end;
    end = faden__put(end, FADEN__LITERAL("Content-Length: "));
    return faden__put(faden__put_number(end, (uint64_t)reply->length, 10), FADEN__LITERAL("\r\n"));
}

static char *put_head(char *end, faden_http *http, enum faden__framing framing)
{
    const struct faden__http_reply *reply = &http->reply;
    end = put_status_line(end, reply->status);
    if (!reply->has_date) {
        end = faden__put(end, FADEN__LITERAL("Date: "));
        end = faden__put(end, (struct faden__text){faden__http_date(http), FADEN__HTTP_DATE_SIZE});
        end = faden__put(end, FADEN__LITERAL("\r\n"));
    }
    end = faden__put(end, faden__bytes_text(&http->fields));
    if (framing == FADEN__FRAMING_TAKEN_OVER)
        return faden__put(end, FADEN__LITERAL("\r\n"));

    if (framing != FADEN__FRAMING_NO_BODY)
        end = put_body_fields(end, reply, framing);
    if (reply->closes)
        end = faden__put(end, FADEN__LITERAL("Connection: close\r\n"));
    else if (http->request.head.is_http_1_0)
        end = faden__put(end, FADEN__LITERAL("Connection: keep-alive\r\n"));
    return faden__put(end, FADEN__LITERAL("\r\n"));
}

/* Sends all of the head or none of it. */
static int send_head(faden_http *http, enum faden__framing framing)
{
    struct faden__http_reply *reply = &http->reply;
    /* A handler that is out of time must be stopped here, while its reply can still be a 504. */
    int error = http->in_handler ? (int)faden_stream_write(http->stream, "", 0) : 0;
    if (error < 0)
        return error;
    char *room;
    error = reserve(http, &room, OWN_HEAD + http->fields.size);
    if (error < 0)
        return error;

    bool is_taken_over = framing == FADEN__FRAMING_TAKEN_OVER;
    /* A client that was not told to continue may send its body or may not. */
    if (is_taken_over || framing == FADEN__FRAMING_CLOSE || reply->status == 101 ||
        http->request.owes_continue || faden__http_is_stopping(http))
        reply->closes = true;
    faden_stream_commit(http->stream, (size_t)(put_head(room, http, framing) - room));
    reply->framing =
        is_taken_over || faden__http_reply_has_body(http) ? framing : FADEN__FRAMING_NO_BODY;
    return 0;
}

static int send_chunk_size(faden_http *http, size_t size)
{
    char line[FADEN__MAX_DIGITS + sizeof "\r\n"];
    const char *end = faden__put(faden__put_number(line, size, 16), FADEN__LITERAL("\r\n"));
    return send_text(http, faden__text_between(line, end));
}

int faden__http_send(faden_http *http, struct faden__text more)
{
    int error = http->output_error;
    if (error == 0 && !faden__http_head_is_sent(http))
        error = send_head(http, choose_framing(http));
    struct faden__text held = faden__bytes_text(&http->held);
    if (error < 0 || faden__http_body_is_shut(http) || held.size + more.size == 0)
        return error;

    http->held.size = 0;
    bool in_chunks = http->reply.framing == FADEN__FRAMING_CHUNKS;
    if (in_chunks)
        error = send_chunk_size(http, held.size + more.size);
    if (error == 0)
        error = send_text(http, held);
    if (error == 0 && more.size > 0)
        error = send_text(http, more);
    return error == 0 && in_chunks ? send_text(http, FADEN__LITERAL("\r\n")) : error;
}

int faden__http_send_range(faden_http *http, int file, int64_t offset)
{
    struct faden__http_reply *reply = &http->reply;
    int error = send_head(http, choose_framing(http));
    while (error == 0 && !faden__http_body_is_shut(http) && reply->written < reply->length) {
        FADEN_TIMEOUT(http->server->options.progress_timeout);
        int64_t left = reply->length - reply->written;
        int64_t size = left < PIECE ? left : PIECE;
        error = faden_stream_send_file(http->stream, file, offset + reply->written, size);
        reply->written += error == 0 ? size : 0;
    }
    return note_result(http, error);
}

int faden__http_send_rest(faden_http *http)
{
    struct faden__http_reply *reply = &http->reply;
    bool is_open_ended = !faden__http_head_is_sent(http) && reply->length < 0;
    /* A handler that spares HEAD the body has not said that it would be empty. */
    bool is_spared = is_open_ended && reply->written == 0 && !faden__http_reply_has_body(http);
    if (is_open_ended)
        reply->length = reply->written;
    int error = is_spared ? send_head(http, FADEN__FRAMING_NO_BODY)
                          : faden__http_send(http, FADEN__LITERAL(""));
    if (error == 0 && reply->framing == FADEN__FRAMING_CHUNKS)
        error = send_text(http, FADEN__LITERAL("0\r\n\r\n"));
    if (error < 0)
        http->output_error = error;
    return error;
}

int faden_http_take_over(faden_http *http, faden_stream **stream)
{
    if (faden__http_head_is_sent(http) || http->reply.written > 0)
        return -EALREADY;
    /* RFC 9110, section 7.8 */
    int error = http->reply.status == 101 ? faden__http_send_continue(http) : 0;
    if (error == 0)
        error = send_head(http, FADEN__FRAMING_TAKEN_OVER);
    if (error == 0)
        error = faden__http_drain(http);
    if (error < 0)
        return error;
    faden_group_end(&http->courier);
    http->request.body_error = -EPIPE; /* the input is the handler's now */
    *stream = http->stream;
    return 0;
}
