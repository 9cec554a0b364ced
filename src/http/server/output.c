#include "http/server/output.h"

#include "http/server/coding.h"
#include "http/server/gzip.h"

/* Each piece of a file gets the progress timeout anew. */
enum {
    PIECE = 128 * 1024
};

/* A failure before the head has gone leaves the reply whole, to be tried again or replaced. */
static int note_result(faden_http *http, int error)
{
    if (error < 0 && faden__http_head_is_sent(http))
        http->output_error = error;
    return error;
}

int faden__http_drain(faden_http *http)
{
    int error = 0;
    if (FADEN__HAS_GZIP && http->reply.gzip)
        error = faden__gzip_flush(http->reply.gzip, false);
    return note_result(http, error < 0 ? error : http->wire->flush(http));
}

int faden__http_send_continue(faden_http *http)
{
    if (!http->request.owes_continue || faden__http_head_is_sent(http))
        return 0;
    int error = http->wire->send_continue(http);
    http->request.owes_continue = error < 0;
    return error;
}

/* A handler that is out of time must be stopped while its reply can still be a 504. */
static int check_handler(const faden_http *http)
{
    return http->in_handler ? faden_status() : 0;
}

static inline int send_head(faden_http *http, bool describes_body)
{
    int error = check_handler(http);
    describes_body &= faden__http_status_has_body(http->reply.status);
    if (error == 0)
        error = http->options->gzip ? faden__http_send_coded_head(http, describes_body)
                                    : http->wire->send_head(http, describes_body);
    if (error == 0)
        http->reply.stage =
            faden__http_reply_has_body(http) ? FADEN__REPLY_IN_BODY : FADEN__REPLY_HEAD_ONLY;
    return error;
}

static int send_body(faden_http *http, struct faden__text first, struct faden__text second)
{
    if (FADEN__HAS_GZIP && http->reply.gzip) {
        int error = faden__gzip_send(http->reply.gzip, first);
        return error < 0 ? error : faden__gzip_send(http->reply.gzip, second);
    }
    return http->wire->send_body(http, first, second);
}

static int send_file(faden_http *http, int file, int64_t offset, int64_t size)
{
    if (FADEN__HAS_GZIP && http->reply.gzip)
        return faden__gzip_send_file(http->reply.gzip, file, offset, size);
    return http->wire->send_file(http, file, offset, size);
}

static int finish(faden_http *http)
{
    int error = 0;
    if (FADEN__HAS_GZIP && http->reply.gzip)
        error = faden__gzip_flush(http->reply.gzip, true);
    http->reply.gzip = NULL;
    return error < 0 ? error : http->wire->finish(http);
}

static inline int send_held(faden_http *http, struct faden__text more)
{
    int error = http->output_error;
    if (error == 0 && !faden__http_head_is_sent(http))
        error = send_head(http, true);
    struct faden__text held = faden__bytes_text(&http->held);
    if (error < 0 || faden__http_body_is_shut(http) || held.size + more.size == 0)
        return error;
    http->held.size = 0;
    return note_result(http, send_body(http, held, more));
}

int faden__http_send(faden_http *http, struct faden__text more)
{
    return send_held(http, more);
}

static int64_t piece_of_file(faden_http *http, int64_t left)
{
    int64_t piece = left > PIECE && http->wire->refill_size ? http->wire->refill_size(http) : 0;
    piece = piece > PIECE ? piece : PIECE;
    return left < piece ? left : piece;
}

int faden__http_send_range(faden_http *http, int file, int64_t offset)
{
    struct faden__http_reply *reply = &http->reply;
    int error = send_head(http, true);
    while (error == 0 && !faden__http_body_is_shut(http) && reply->written < reply->length) {
        /* A courier serves many replies, so only the wire can tell whether this one is stuck. */
        FADEN_TIMEOUT(reply->has_courier ? FADEN_FOREVER : http->options->progress_timeout);
        int64_t size = piece_of_file(http, reply->length - reply->written);
        error = send_file(http, file, offset + reply->written, size);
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
    int error = is_spared ? send_head(http, false) : send_held(http, FADEN__LITERAL(""));
    if (error == 0)
        error = finish(http);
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
        error = check_handler(http);
    if (error == 0)
        error = note_result(http, http->wire->take_over(http, stream));
    if (error < 0)
        return error;
    http->request.body_error = -EPIPE; /* the input is the handler's now */
    http->reply.cancels_on_hangup = false;
    return 0;
}
