/* The connection's own fiber: it feeds libnghttp2, keeps the time, and sees to the end. */
#include "http/http2/conversation.h"

#include "http/closing.h"
#include "http/http2/head.h"
#include "http/http2/memory.h"
#include "http/http2/output.h"
#include "http/http2/session.h"
#include "http/http2/stream.h"

#include <stdlib.h>

/* After this long of silence, a connection frees what it kept for the next. */
#define TRIM_DELAY FADEN_SEC
/* How long a client that the server has given up on has to take the reason. */
#define PARTING FADEN_SEC

/* No HTTP/1 request starts with this, which is the first line of the client's preface. */
#define PREFACE_LINE "PRI * HTTP/2.0\r\n"

static bool starts_with_preface(faden_stream *stream, faden_time deadline)
{
    char *input;
    ssize_t size = faden_stream_peek(stream, &input, 0);
    FADEN_DEADLINE(deadline);
    for (ssize_t matched = 0; PREFACE_LINE[matched] != '\0'; matched++) {
        if (size == matched)
            size = faden_stream_peek(stream, &input, (size_t)matched + 1);
        if (size <= matched || input[matched] != PREFACE_LINE[matched])
            return false;
    }
    return true;
}

bool faden__http2_is_spoken(struct faden__http_connection *connection)
{
    const char *agreed = faden_stream_protocol(connection->stream);
    if (agreed)
        return strcmp(agreed, "h2") == 0;
    return connection->service->options.http2 &&
           starts_with_preface(connection->stream, connection->first_deadline);
}

/* When the client will have been silent for too long. A request in progress has its own limits. */
static faden_time end_of_patience(struct faden__http2 *self)
{
    if (self->block.stream_id != 0 && self->block.deadline == 0)
        self->block.deadline = faden__http_head_deadline(self->shared->service);
    if (self->block.stream_id != 0)
        return self->block.deadline;
    if (!faden__http2_is_idle(self))
        return FADEN_FOREVER;
    return self->has_served ? faden__time_add(self->idle_since, self->options->idle_timeout)
                            : self->shared->first_deadline;
}

/* Returns when to try again. */
static faden_time trim_if_quiet(struct faden__http2 *self, faden_time now)
{
    if (self->was_active)
        self->trim_time = now + TRIM_DELAY;
    self->was_active = false;
    if (now >= self->trim_time) {
        self->trim_time = FADEN_FOREVER;
        if (self->block.stream_id == 0)
            faden__http2_trim(self);
    }
    return self->trim_time;
}

/* Do what is due. Returns when to look again.
 *
 * It costs less to look now and then whether the last stream has ended than to be told each time.
 */
static faden_time keep_time(struct faden__http2 *self)
{
    faden_time now = faden_now();
    if (self->course == FADEN__HTTP2_WARNED && now >= self->last_call)
        faden__http2_drain(self);
    faden_time next = end_of_patience(self);
    /* If this worker was late, what arrived in time is still in the socket. */
    if (now >= next && self->has_looked)
        faden__http2_break_off(self, NGHTTP2_NO_ERROR);
    self->has_looked = now >= next;
    if (self->has_looked)
        return now + FADEN_MS;

    if (!faden__http2_is_idle(self))
        next = faden__earlier(next, faden__time_add(now, self->options->idle_timeout));
    next = faden__earlier(next, trim_if_quiet(self, now));
    if (self->course == FADEN__HTTP2_WARNED)
        next = faden__earlier(next, self->last_call);
    return next;
}

static bool may_make_room(const struct faden__http2 *self)
{
    return self->has_served && faden__http2_is_idle(self) && self->shared->fd >= 0 &&
           self->course == FADEN__HTTP2_SERVING;
}

/* Wait for input until deadline, or until roused, and act on it. */
static void take_input(struct faden__http2 *self, faden_time deadline)
{
    faden_stream *stream = self->shared->stream;
    faden_scope reading;
    faden_deadline(&reading, deadline);
    self->reading = &reading;
    faden_serve_set_idle(may_make_room(self));
    char *input = NULL;
    ssize_t size =
        self->input_is_over ? faden_sleep(FADEN_FOREVER) : faden_stream_peek(stream, &input, 1);
    self->reading = NULL;
    faden_scope_end(&reading);

    if (size == -ECANCELED && faden_status() == 0) /* a new client needs its place */
        faden__http2_warn(self);
    if (size == -ECANCELED || size == -ETIMEDOUT || self->course == FADEN__HTTP2_ENDED)
        return;
    if (size < 0 && size != -FADEN_ETLS_TRUNCATED) {
        faden__http2_end(self);
    } else if (size <= 0) {
        faden__http2_end_input(self);
    } else {
        faden__http2_feed(self, (struct faden__text){input, (size_t)size});
        faden_stream_consume(stream, (size_t)size);
        self->was_active = true;
    }
}

static bool is_over(const struct faden__http2 *self)
{
    return self->course == FADEN__HTTP2_ENDED ||
           (self->input_is_over && (faden__http2_is_idle(self) || self->block.stream_id != 0));
}

/* Returns false if the fiber is cancelled or out of time before the connection is over. */
static bool serve(struct faden__http2 *self)
{
    while (!is_over(self)) {
        if (faden_status() < 0)
            return false;
        faden__http2_start_handlers(self);
        faden_time deadline = keep_time(self);
        if (!is_over(self))
            take_input(self, deadline);
    }
    return true;
}

/* Let the last frames out, and wait until closing the socket can no longer destroy them. */
static void part(struct faden__http2 *self, faden_fiber *writer)
{
    faden__http2_end(self);
    FADEN_TIMEOUT(self->is_broken_off ? PARTING : FADEN_FOREVER);
    if (faden_join(writer) == 0 && !self->input_is_over)
        faden__http_await_delivery(self->shared, self->is_broken_off);
}

static void serve_to_end(struct faden__http2 *self, faden_fiber *writer)
{
    bool is_shutdown = !serve(self);
    /* The handlers' grace runs out first, so that their last words can still be sent. */
    FADEN_SHIELD(faden__time_add(self->options->grace, FADEN__HTTP_LAST_WORD));
    if (is_shutdown) {
        faden_group_cancel(&self->handlers);
        faden__http2_warn(self);
        (void)serve(self);
    }
    part(self, writer);
}

void faden__http2_converse(struct faden__http_connection *connection)
{
    static const faden_spawn_options writer_options = {.name = "http2 writer"};
    const struct faden__http_service *service = connection->service;
    struct faden__http2 self = {
        .shared = connection,
        .options = &service->options,
        .limits = &service->http2_limits,
        .resets.limit = service->http2_limits.max_resets,
        .control_frames.limit = service->http2_limits.max_control_frames,
        .handlers.policy = FADEN_WAIT_ALL,
    };
    faden_fiber *writer;
    if (faden__http2_open_session(&self) &&
        faden_spawn_with(&writer, &writer_options, faden__http2_write, &self) == 0) {
        faden__http2_produce(&self);
        serve_to_end(&self, writer);
        (void)faden_group_wait(&self.handlers);
    }
    faden__http2_forget_block(&self.block);
    nghttp2_session_del(self.session);
    faden__http2_free_memory(&self.memory);
    faden__http2_trim(&self);
    free(self.frames.data);
    free(self.sending.data);
}
