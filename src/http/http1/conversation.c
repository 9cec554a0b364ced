/* Wait, answer all the requests that have arrived, send, and wait again. Only the waiting is
 * outside the grace, so a shutdown interrupts idle connections and spares busy ones. */
#include "http/http1/conversation.h"

#include "http/closing.h"
#include "http/http1/helpers.h"
#include "http/http1/input.h"
#include "http/http1/output.h"

#include <stdlib.h>

/* A client whose next request is always there never makes its fiber park. So the fiber yields when
 * it has worked for this long. The count is for the virtual clock, which work does not advance. */
#define LONGEST_TURN (500 * FADEN_US)
enum {
    MOST_REQUESTS_IN_A_TURN = 256,
    REQUESTS_PER_LOOK = 8 /* at the clock, which costs a tenth of a cheap request */
};

/* What becomes of the connection after an exchange. */
enum sequel {
    KEEP,
    CLOSE,
    CLOSE_GENTLY, /* the client is likely to be still sending */
    ABANDON       /* the client takes no more, or must not see an orderly end */
};

static void begin_exchange(struct faden__http1 *self)
{
    faden__http_exchange_begin(&self->http);
    self->head = (struct faden__http_head){.max_fields = self->http.options->max_fields};
    self->framing = FADEN__FRAMING_NONE;
}

static void report(struct faden__http1 *self)
{
    faden_http *http = &self->http;
    http->reply.has_courier = http->request.body_has_ended &&
                              faden__http1_find_request(self, 0) > 0 &&
                              faden__http1_call_courier(self);
    http->connection->service->report(http);
}

static enum sequel exchange(struct faden__http1 *self, faden_time head_deadline)
{
    faden_http *http = &self->http;
    const struct faden__http_service *service = http->connection->service;
    const struct faden__http_head *head = &self->head;
    begin_exchange(self);
    int refusal = faden__http1_read_head(self, head_deadline);
    if (refusal < 0)
        return ABANDON;
    bool is_last = head->asks_close || (head->is_http_1_0 && !head->asks_keep_alive);
    http->reply.closes = is_last;

    bool complete = service->answer(http, refusal);
    if (service->report)
        report(self);

    if (http->output_error < 0 || (!complete && self->framing == FADEN__FRAMING_CLOSE))
        return ABANDON;
    if (complete && !http->reply.closes && faden__http1_can_skip_body(http))
        return http->request.body_has_ended || faden__http1_skip_body(http) ? KEEP : CLOSE_GENTLY;
    if (refusal == 408 || http->request.body_error == -ETIMEDOUT)
        return CLOSE; /* it has had its time */
    bool said_all =
        is_last && http->request.body_has_ended && faden__http1_find_request(self, 0) == 0;
    return said_all ? CLOSE : CLOSE_GENTLY;
}

/* Answer the requests that have arrived, for one turn at most. */
static enum sequel answer_batch(struct faden__http1 *self, faden_time head_deadline,
                                faden_time turn_end)
{
    enum sequel sequel = exchange(self, head_deadline);
    for (int count = 1; sequel == KEEP && faden__http1_find_request(self, 0) > 0; count++) {
        if (count == MOST_REQUESTS_IN_A_TURN ||
            (count % REQUESTS_PER_LOOK == 1 && faden_now() >= turn_end))
            self->worked = LONGEST_TURN;
        bool must_yield = self->worked >= LONGEST_TURN || !faden__http1_call_courier(self);
        if (must_yield && faden__http1_flush(&self->http) < 0)
            return ABANDON;
        if (must_yield) {
            (void)faden_yield();
            self->worked = count = 0;
            turn_end = faden_now() + LONGEST_TURN;
        }
        sequel = exchange(self, FADEN__HTTP_NOT_STARTED);
    }
    if (sequel == ABANDON)
        return ABANDON;
    int error = faden__http1_flush(&self->http);
    /* A handler that took over may have shut down the stream. Its output must still arrive. */
    bool is_shut = error == -EPIPE && self->http.reply.stage == FADEN__REPLY_TAKEN_OVER;
    return error < 0 && !is_shut ? ABANDON : sequel;
}

/* What a connection needs after a batch that it has survived. */
static void rest(struct faden__http1 *self, faden_time started)
{
    struct faden__http_connection *connection = self->http.connection;
    faden__bytes_trim(&self->head_text);
    faden__http_exchange_trim(&self->http);
    connection->has_asked = true;
    connection->quiet_since = faden_now();
    self->worked += connection->quiet_since - started;
    if (self->worked >= LONGEST_TURN) {
        self->worked = 0;
        (void)faden_yield();
    }
}

static enum sequel serve_batch(struct faden__http1 *self, faden_time head_deadline)
{
    faden_http *http = &self->http;
    faden_time started = faden_now();
    faden_grace(&http->grace, faden__http_grace_left(http->connection->service));
    enum sequel sequel = answer_batch(self, head_deadline, started + LONGEST_TURN);
    if (sequel == CLOSE_GENTLY)
        faden__http_hear_out(http->connection);
    if (sequel == CLOSE_GENTLY || sequel == CLOSE)
        faden__http_await_delivery(http->connection, sequel == CLOSE);
    faden_scope_end(&http->grace);
    if (sequel == KEEP)
        rest(self, started);
    return sequel;
}

static ssize_t await_request(struct faden__http1 *self, faden_time deadline)
{
    FADEN_DEADLINE(deadline);
    return faden__http1_find_request(self, 1);
}

/* What came was an empty line, or half of one. Half of one stays in the stream, where it would end
 * the server's own wait at once, so patience does not apply to it. */
static ssize_t await_past_empty_line(struct faden__http1 *self, faden_time patience)
{
    char *input;
    faden_time deadline = faden__http_silence_deadline(self->http.connection);
    if (faden_stream_peek(self->stream, &input, 0) == 0)
        deadline = faden__earlier(deadline, faden__time_add(faden_now(), patience));
    return await_request(self, deadline);
}

static enum faden__http_ending converse(struct faden__http1 *self, faden_time head_deadline,
                                        faden_time patience)
{
    const struct faden__http_connection *connection = self->http.connection;
    ssize_t input = faden__http1_find_request(self, 0);
    if (input == 0)
        input = await_past_empty_line(self, patience);
    while (input > 0) {
        enum sequel sequel = serve_batch(self, head_deadline);
        if (sequel == ABANDON && self->framing == FADEN__FRAMING_CLOSE)
            return FADEN__HTTP_BROKEN;
        if (sequel != KEEP)
            return FADEN__HTTP_OVER;
        if (self->http.options->hand_back && faden_serve_should_hand_back())
            return FADEN__HTTP_QUIET;
        head_deadline = FADEN__HTTP_NOT_STARTED;
        input = await_request(self, faden__time_add(connection->quiet_since, patience));
    }
    return input == -ETIMEDOUT || input == -ECANCELED ? FADEN__HTTP_QUIET : FADEN__HTTP_OVER;
}

static const struct faden__http_wire wire = {
    .next_field = faden__http1_next_field,
    .read_body = faden__http1_read_body,
    .send_continue = faden__http1_send_continue,
    .send_head = faden__http1_send_head,
    .send_body = faden__http1_send_body,
    .send_file = faden__http1_send_file,
    .refill_size = faden__http1_refill_size,
    .flush = faden__http1_flush,
    .finish = faden__http1_finish,
    .take_over = faden__http1_take_over,
    .watch_for_hangup = faden__http1_watch_for_hangup,
};

enum faden__http_ending faden__http1_converse(struct faden__http_connection *connection,
                                              faden_time first_deadline, faden_time patience)
{
    struct faden__http1 self = {.stream = connection->stream};
    faden__http_exchange_init(&self.http, &wire, connection);
    enum faden__http_ending ending = converse(&self, first_deadline, patience);
    faden__http1_dismiss_helpers(&self);
    free(self.head_text.data);
    faden__http_exchange_free(&self.http);
    return ending;
}
