/* The life of a connection: wait, answer all the requests that have arrived, send, and wait again.
 * Only the waiting is outside the shield, so a shutdown ends idle connections and spares busy ones.
 */
#include "http/http1/conversation.h"

#include "http/http1/head.h"
#include "http/http1/input.h"
#include "http/http1/output.h"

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

static bool has_input(struct faden__http1 *self)
{
    char *input;
    return faden_stream_peek(self->stream, &input, 0) > 0;
}

/* Whether a request has begun, waiting for input if min is 1. The empty line that some clients send
 * after a body begins none. */
static bool request_begins(struct faden__http1 *self, size_t min)
{
    for (;;) {
        char *input;
        ssize_t size = faden_stream_peek(self->stream, &input, min);
        if (size == 1 && input[0] == '\r') /* only the next byte can tell */
            size = min > 0 ? faden_stream_peek(self->stream, &input, 2) : 0;
        if (size < 2 || input[0] != '\r' || input[1] != '\n')
            return size > 0;
        faden_stream_consume(self->stream, 2);
    }
}

/* Returns 0, the status of a refusal, or an error. */
static int parse_input(struct faden__http1 *self, size_t min)
{
    struct faden__http_head *head = &self->head;
    size_t limit = self->http.options->max_head;
    while (!head->complete) {
        if (head->size == limit) {
            faden__http_refuse_oversize(head);
            break;
        }
        if (!faden__http_make_room_for_head(head, &self->head_text, limit))
            return 503;
        char *input;
        ssize_t size = faden_stream_peek(self->stream, &input, min);
        if (size <= 0)
            return size == 0 && min > 0 ? 400 : (int)size;
        faden_stream_consume(self->stream, faden__http_parse(head, input, (size_t)size));
    }
    return head->refusal;
}

/* Most heads arrive whole, and need neither a scope nor the clock. */
static int read_head(struct faden__http1 *self, faden_time deadline)
{
    int result = parse_input(self, 0);
    if (result != 0 || self->head.complete)
        return result;

    faden_scope scope;
    faden_deadline(&scope, deadline == NOT_STARTED
                               ? faden__http_head_deadline(self->http.connection->service)
                               : deadline);
    result = parse_input(self, 1);
    faden_scope_end(&scope);
    return result == -ETIMEDOUT && faden_scope_expired(&scope) ? 408 : result;
}

/* Replies to pipelined requests wait in the stream, to leave in one send. They must not wait for a
 * later handler that parks. The courier gets to run only if the connection's fiber parks, and sends
 * them if that was in a handler. */
static int run_courier(void *arg)
{
    struct faden__http1 *self = arg;
    if (self->http.in_handler) {
        FADEN_TIMEOUT(self->http.options->progress_timeout);
        int error = faden_stream_flush(self->stream);
        if (error < 0 && error != -ECANCELED)
            self->http.output_error = error;
    }
    self->has_courier = false;
    return 0;
}

static bool call_courier(struct faden__http1 *self)
{
    static const faden_spawn_options options = {.name = "http courier"};
    if (!self->has_courier)
        self->has_courier = faden_group_spawn(&self->courier, &options, run_courier, self) == 0;
    return self->has_courier;
}

static void begin_exchange(struct faden__http1 *self)
{
    const faden_http_options *options = self->http.options;
    faden__http_exchange_begin(&self->http);
    self->head = (struct faden__http_head){.max_fields = options->max_fields};
    self->chunked = (struct faden__chunked){0};
    self->allowance = options->max_body;
    self->framing = FADEN__FRAMING_NONE;
}

static enum sequel exchange(struct faden__http1 *self, faden_time head_deadline)
{
    faden_http *http = &self->http;
    const struct faden__http_service *service = http->connection->service;
    const struct faden__http_head *head = &self->head;
    begin_exchange(self);
    int refusal = read_head(self, head_deadline);
    if (refusal < 0)
        return ABANDON;
    faden__http_fill_request(&http->request, head);
    bool is_last = head->asks_close || (head->is_http_1_0 && !head->asks_keep_alive);
    http->reply.closes = is_last;

    bool complete = service->answer(http, refusal);
    if (service->report) {
        call_courier(self); /* it may park, as a handler may */
        service->report(http);
    }

    if (http->output_error < 0 || (!complete && self->framing == FADEN__FRAMING_CLOSE))
        return ABANDON;
    if (complete && !http->reply.closes && faden__http1_can_skip_body(http))
        return faden__http1_skip_body(http) ? KEEP : CLOSE_GENTLY;
    if (refusal == 408 || http->request.body_error == -ETIMEDOUT)
        return CLOSE; /* it has had its time */
    bool said_all = is_last && http->request.body_has_ended && !has_input(self);
    return said_all ? CLOSE : CLOSE_GENTLY;
}

/* Closing a socket with unread input resets it, and the reset can destroy the reply before the
 * client has read it. So announce the end, and wait a while for the client's. */
static void linger(struct faden__http1 *self)
{
    FADEN_TIMEOUT(LINGER);
    if (faden_stream_shutdown(self->stream) < 0)
        return;
    for (;;) {
        FADEN_TIMEOUT(SILENT_LINGER);
        char *input;
        ssize_t size = faden_stream_peek(self->stream, &input, 1);
        if (size <= 0)
            return;
        faden_stream_consume(self->stream, (size_t)size);
    }
}

/* Answer the requests that have arrived. True if the connection stays open. */
static bool answer_batch(struct faden__http1 *self, faden_time head_deadline)
{
    enum sequel sequel = exchange(self, head_deadline);
    while (sequel == KEEP && request_begins(self, 0) && call_courier(self))
        sequel = exchange(self, NOT_STARTED);

    if (sequel == ABANDON || faden__http1_flush(&self->http) < 0) {
        self->must_break = self->framing == FADEN__FRAMING_CLOSE;
        return false;
    }
    /* The head went before the shutdown began, so the client may have sent its next request. */
    if (sequel == KEEP && faden__http_is_stopping(self->http.connection->service))
        sequel = CLOSE_GENTLY;
    if (sequel == CLOSE_GENTLY)
        linger(self);
    return sequel == KEEP;
}

static bool serve_batch(struct faden__http1 *self, faden_time head_deadline)
{
    faden_shield(&self->http.grace, self->http.options->grace);
    bool stays_open = answer_batch(self, head_deadline);
    faden_scope_end(&self->http.grace);
    return stays_open;
}

static bool await_first_request(struct faden__http1 *self, faden_time deadline)
{
    FADEN_DEADLINE(deadline);
    return request_begins(self, 1);
}

static bool await_next_request(struct faden__http1 *self)
{
    FADEN_TIMEOUT(self->http.options->idle_timeout);
    return request_begins(self, 1);
}

static const struct faden__http_wire wire = {
    .next_field = faden__http1_next_field,
    .read_body = faden__http1_read_body,
    .send_continue = faden__http1_send_continue,
    .send_head = faden__http1_send_head,
    .send_body = faden__http1_send_body,
    .send_file = faden__http1_send_file,
    .flush = faden__http1_flush,
    .finish = faden__http1_finish,
    .take_over = faden__http1_take_over,
};

bool faden__http1_converse(struct faden__http_connection *connection, faden_time first_deadline)
{
    struct faden__http1 self = {.stream = connection->stream};
    faden__http_exchange_init(&self.http, &wire, connection);
    bool open = await_first_request(&self, first_deadline) && serve_batch(&self, first_deadline);
    while (open)
        open = await_next_request(&self) && serve_batch(&self, NOT_STARTED);

    faden_group_end(&self.courier);
    free(self.head_text.data);
    faden__http_exchange_free(&self.http);
    return !self.must_break;
}
