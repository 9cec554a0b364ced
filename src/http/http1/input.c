#include "http/http1/input.h"

#include "http/http1/head.h"
#include "http/lateness.h"

ssize_t faden__http1_find_request(struct faden__http1 *self, size_t min)
{
    for (;;) {
        char *input;
        ssize_t size = faden_stream_peek(self->stream, &input, min);
        if (size == 1 && input[0] == '\r') /* only the next byte can tell */
            size = min > 0 ? faden_stream_peek(self->stream, &input, 2) : 0;
        if (size < 2 || input[0] != '\r' || input[1] != '\n')
            return size;
        faden_stream_consume(self->stream, 2);
    }
}

/* Parse the buffered input, after waiting for some if min is 1.
 * Returns 0, the status of a refusal, or an error. */
static inline int parse_input(struct faden__http1 *self, size_t min)
{
    struct faden__http_head *head = &self->head;
    size_t limit = self->http.options->max_head;
    for (; !head->complete; min = 0) {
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

static int parse_more(struct faden__http1 *self, faden_time deadline)
{
    faden_scope scope;
    faden_deadline(&scope, deadline);
    int result = parse_input(self, 1);
    faden_scope_end(&scope);
    return result == -ETIMEDOUT && faden_scope_expired(&scope) ? 408 : result;
}

/* Past the deadline, only what is waiting in the socket counts. max_head bounds how much that is.
 */
static int await_rest_of_head(struct faden__http1 *self, faden_time deadline)
{
    const struct faden__http_connection *connection = self->http.connection;
    if (deadline == FADEN__HTTP_NOT_STARTED)
        deadline = faden__http_head_deadline(connection->service);
    int result = 0;
    while (result == 0 && !self->head.complete) {
        result = parse_more(self, deadline);
        if (result == 408 && faden__http_socket_has_input(connection))
            result = parse_more(self, faden_now() + FADEN__HTTP_LAST_WORD);
    }
    return result;
}

/* Most heads arrive whole, and need neither a scope nor the clock. */
int faden__http1_read_head(struct faden__http1 *self, faden_time deadline)
{
    const struct faden__http_head *head = &self->head;
    int result = parse_input(self, 0);
    if (result == 0 && !head->complete)
        result = await_rest_of_head(self, deadline);
    faden__http_fill_request(&self->http.request, head);
    self->body = (struct faden__decoder){.unread = head->length,
                                         .allowance = self->http.options->max_body,
                                         .is_chunked = head->chunked,
                                         .trailers = &self->http.request_trailers};
    return result;
}

/* A client that never stops sending must not hold up the shutdown, so the socket counts only once.
 */
bool faden__http1_owes_another_reply(struct faden__http1 *self)
{
    struct faden__http_connection *connection = self->http.connection;
    char *input;
    ssize_t size = faden_stream_peek(self->stream, &input, 0);
    if (!self->http.request.body_has_ended)
        return false;
    if (size > 0 && memmem(input, (size_t)size, "\r\n\r\n", 4))
        return true;
    if (connection->was_spared)
        return false;
    connection->was_spared = true;
    return faden__http_socket_has_input(connection);
}

bool faden__http1_next_field(faden_http *http, size_t *cursor, const char **name,
                             const char **value)
{
    return faden__http_next_field(&faden__http1_of(http)->head, cursor, name, value);
}

ssize_t faden__http1_read_body(faden_http *http, void *buf, size_t size)
{
    struct faden__http1 *self = faden__http1_of(http);
    ssize_t got = faden__decoder_read(&self->body, self->stream, buf, size);
    http->request.unread = self->body.unread;
    http->request.body_has_ended = faden__decoder_has_ended(&self->body);
    return got;
}

/* Its buffer would cost every connection a page of stack if it were inlined. */
__attribute__((noinline)) bool faden__http1_skip_body(faden_http *http)
{
    FADEN_TIMEOUT(http->options->progress_timeout);
    char unwanted[4096];
    for (ssize_t total = 0; total <= FADEN__MAX_SKIPPED;) {
        ssize_t got = faden__http1_read_body(http, unwanted, sizeof unwanted);
        if (got <= 0)
            return got == 0;
        total += got;
    }
    return false;
}
