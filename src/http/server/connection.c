/* The life of a connection: wait, answer all the requests that have arrived, send, and wait again.
 * Only the waiting is outside the shield, so a shutdown ends idle connections and spares busy ones.
 */
#include "http/server/connection.h"

#include <stdlib.h>

/* How long to go on reading from a client that has been told to stop: in all, and in silence. */
#define LINGER (5 * FADEN_SEC)
#define SILENT_LINGER FADEN_SEC

/* In place of a head's deadline: its time starts when the server first has to wait for it. */
#define NOT_STARTED INT64_MIN

/* What becomes of the connection after an exchange. */
enum sequel {
    KEEP,
    CLOSE,
    CLOSE_GENTLY, /* the client may still be sending */
    ABANDON       /* the client takes no more, or must not see an orderly end */
};

faden_time faden__http_head_deadline(const struct faden__http_server *server)
{
    faden_time deadline;
    bool overflows = __builtin_add_overflow(faden_now(), server->options.head_timeout, &deadline);
    return overflows ? FADEN_FOREVER : deadline;
}

static bool has_input(faden_http *http)
{
    char *input;
    return faden_stream_peek(http->stream, &input, 0) > 0;
}

/* Whether a request has begun, waiting for input if min is 1. The empty line that some clients send
 * after a body begins none. */
static bool request_begins(faden_http *http, size_t min)
{
    for (;;) {
        char *input;
        ssize_t size = faden_stream_peek(http->stream, &input, min);
        if (size == 1 && input[0] == '\r') /* only the next byte can tell */
            size = min > 0 ? faden_stream_peek(http->stream, &input, 2) : 0;
        if (size < 2 || input[0] != '\r' || input[1] != '\n')
            return size > 0;
        faden_stream_consume(http->stream, 2);
    }
}

static bool make_room_for_head(faden_http *http)
{
    struct faden__http_head *head = &http->request.head;
    struct faden__bytes *text = &http->head_text;
    size_t limit = http->server->options.max_head;
    if (!faden__bytes_room(text, head->size))
        return false;
    head->text = text->data;
    head->capacity = text->capacity < limit ? text->capacity : limit;
    return true;
}

/* Returns 0, the status of a refusal, or an error. */
static int parse_input(faden_http *http, size_t min)
{
    struct faden__http_head *head = &http->request.head;
    while (!head->complete) {
        if (head->size == http->server->options.max_head) {
            faden__http_refuse_oversize(head);
            break;
        }
        if (!make_room_for_head(http))
            return 503;
        char *input;
        ssize_t size = faden_stream_peek(http->stream, &input, min);
        if (size <= 0)
            return size == 0 && min > 0 ? 400 : (int)size;
        faden_stream_consume(http->stream, faden__http_parse(head, input, (size_t)size));
    }
    return head->refusal;
}

/* Most heads arrive whole, and need neither a scope nor the clock. */
static int read_head(faden_http *http, faden_time deadline)
{
    int result = parse_input(http, 0);
    if (result != 0 || http->request.head.complete)
        return result;

    faden_scope scope;
    faden_deadline(&scope,
                   deadline == NOT_STARTED ? faden__http_head_deadline(http->server) : deadline);
    result = parse_input(http, 1);
    faden_scope_end(&scope);
    return result == -ETIMEDOUT && faden_scope_expired(&scope) ? 408 : result;
}

/* Replies to pipelined requests wait in the stream, to leave in one send. They must not wait for a
 * later handler that parks. The courier gets to run only if the connection's fiber parks, and sends
 * them if that was in a handler. */
static int run_courier(void *arg)
{
    faden_http *http = arg;
    if (http->in_handler) {
        FADEN_TIMEOUT(http->server->options.progress_timeout);
        int error = faden_stream_flush(http->stream);
        if (error < 0 && error != -ECANCELED)
            http->output_error = error;
    }
    http->has_courier = false;
    return 0;
}

static bool call_courier(faden_http *http)
{
    static const faden_spawn_options options = {.name = "http courier"};
    if (!http->has_courier)
        http->has_courier = faden_group_spawn(&http->courier, &options, run_courier, http) == 0;
    return http->has_courier;
}

/* Only a file that the client asked for is the client's problem, and not, say, a missing socket. */
static int status_for(const faden_http *http, int error)
{
    bool is_the_files = error == http->request.file_error;
    switch (error) {
    case -EACCES:
        return is_the_files ? 403 : 500;
    case -ENOENT:
        return is_the_files ? 404 : 500;
    case -ECANCELED:
        return 503;
    case -ETIMEDOUT:
        return 504;
    default:
        return 500;
    }
}

/* A log that parks would lose its line in a fiber whose grace is over. */
static void spare_time_for_log(faden_http *http)
{
    if (!faden_scope_expired(&http->shield))
        return;
    http->reply.closes = true;
    faden_scope_reset(&http->shield, FADEN__HTTP_LAST_WORD);
}

/* Returns the status of the error that must take the place of the handler's reply, or 0. */
static int run_handler(faden_http *http)
{
    const faden_http_options *options = &http->server->options;
    const struct faden__http_reply *reply = &http->reply;
    http->in_handler = true;
    int result = faden__http_route(http);
    http->in_handler = false;
    if (reply->is_endless) { /* a shutdown is its ordinary end */
        faden_scope_reset(&http->shield, options->grace);
        result = result == -ECANCELED ? 0 : result;
    }

    if (faden__http_body_is_shut(http))
        return 0;
    if (http->request.body_error < 0 && (result < 0 || reply->status < 400))
        return faden__http_body_status(http->request.body_error);
    if (result >= 0 && reply->written < reply->length && faden__http_reply_has_body(http))
        result = -ENODATA;
    if (result >= 0)
        return 0;

    int status = status_for(http, result);
    if (status >= 500 && http->output_error == 0 && options->log_error) {
        spare_time_for_log(http);
        options->log_error(http, result, options->log_arg);
    }
    return status;
}

/* Finish the reply, or put an error in its place. False if the client cannot get all of it. */
static bool complete_reply(faden_http *http, int failure)
{
    bool head_is_sent = faden__http_head_is_sent(http);
    if (failure != 0 && head_is_sent)
        return false;
    if (failure != 0) {
        faden__http_reset_reply(http);
        faden_http_error(http, failure); /* without memory, the status still goes */
    }
    if (failure == 503 || !faden__http_can_skip_body(http)) /* 503: the grace may be over */
        http->reply.closes = true;
    return faden__http_send_rest(http) == 0;
}

/* The log may park, as a handler may, and the reply must not wait for it either. */
static void log_exchange(faden_http *http)
{
    spare_time_for_log(http);
    call_courier(http);
    http->in_handler = true;
    faden__http_log(http);
    http->in_handler = false;
}

static enum sequel exchange(faden_http *http, faden_time head_deadline)
{
    const struct faden__http_head *head = &http->request.head;
    http->request =
        (struct faden__http_request){.head.max_fields = http->server->options.max_fields};
    http->reply.closes = false;
    faden__http_reset_reply(http);

    int refusal = read_head(http, head_deadline);
    if (refusal < 0)
        return ABANDON;
    if (refusal == 0)
        refusal = faden__http_admit(http);
    bool is_last = head->asks_close || (head->is_http_1_0 && !head->asks_keep_alive);
    /* What follows a CONNECT may be meant for the tunnel, whatever the answer is. */
    http->reply.closes = is_last || refusal != 0 || faden__http_asks_for_tunnel(http);

    bool complete = complete_reply(http, refusal != 0 ? refusal : run_handler(http));
    if (http->server->options.log)
        log_exchange(http);

    if (http->output_error < 0 || (!complete && http->reply.framing == FADEN__FRAMING_CLOSE))
        return ABANDON;
    if (complete && !http->reply.closes)
        return faden__http_skip_body(http) ? KEEP : CLOSE_GENTLY;
    if (refusal == 408 || http->request.body_error == -ETIMEDOUT)
        return CLOSE; /* it has had its time */
    bool said_all = is_last && refusal == 0 && faden__http_body_has_ended(http) && !has_input(http);
    return said_all ? CLOSE : CLOSE_GENTLY;
}

/* Closing a socket with unread input resets it, and the reset can destroy the reply before the
 * client has read it. So announce the end, and wait a while for the client's. */
static void linger(faden_http *http)
{
    FADEN_TIMEOUT(LINGER);
    if (faden_stream_shutdown(http->stream) < 0)
        return;
    for (;;) {
        FADEN_TIMEOUT(SILENT_LINGER);
        char *input;
        ssize_t size = faden_stream_peek(http->stream, &input, 1);
        if (size <= 0)
            return;
        faden_stream_consume(http->stream, (size_t)size);
    }
}

/* Answer the requests that have arrived. True if the connection stays open. */
static bool answer_batch(faden_http *http, faden_time head_deadline)
{
    enum sequel sequel = exchange(http, head_deadline);
    while (sequel == KEEP && request_begins(http, 0) && call_courier(http))
        sequel = exchange(http, NOT_STARTED);

    if (sequel == ABANDON || faden__http_drain(http) < 0) {
        http->must_break = http->reply.framing == FADEN__FRAMING_CLOSE;
        return false;
    }
    /* The head went before the shutdown began, so the client may have sent its next request. */
    if (sequel == KEEP && faden__http_is_stopping(http))
        sequel = CLOSE_GENTLY;
    if (sequel == CLOSE_GENTLY)
        linger(http);
    return sequel == KEEP;
}

static bool serve_batch(faden_http *http, faden_time head_deadline)
{
    faden_shield(&http->shield, http->server->options.grace);
    bool stays_open = answer_batch(http, head_deadline);
    faden_scope_end(&http->shield);
    return stays_open;
}

static bool await_first_request(faden_http *http, faden_time deadline)
{
    FADEN_DEADLINE(deadline);
    return request_begins(http, 1);
}

static bool await_next_request(faden_http *http)
{
    FADEN_TIMEOUT(http->server->options.idle_timeout);
    return request_begins(http, 1);
}

bool faden__http_converse(const struct faden__http_server *server, faden_stream *stream, int fd,
                          faden_time first_deadline)
{
    faden_http http = {.server = server, .stream = stream, .fd = fd, .date_time = -1};
    if (server->options.log)
        faden_http_peer(&http); /* after a reset the kernel no longer tells */
    bool open = await_first_request(&http, first_deadline) && serve_batch(&http, first_deadline);
    while (open)
        open = await_next_request(&http) && serve_batch(&http, NOT_STARTED);

    faden_group_end(&http.courier);
    free(http.head_text.data);
    free(http.decoded.data);
    free(http.fields.data);
    free(http.held.data);
    return !http.must_break;
}
