/* A reverse proxy: one handler's request goes upstream, and the response comes back as its reply.
 */
#include "base/reserved.h"
#include "http/client/body.h"
#include "http/client/relay.h"
#include "http/exchange.h"
#include "http/service.h"

#include <faden/io.h>

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdlib.h>

enum {
    PIECE = 64 * 1024,
    QUIET_SECONDS = 60, /* before a joined connection is probed */
    PROBES = 4
};

/* A handler that returns this error answers 502, or 504. */
static int blame_upstream(faden_http *http, int error)
{
    http->request.upstream_error = error;
    return error;
}

/* It lasts until the response is closed, as the source of the upstream request's body. */
struct errand {
    faden_http *http;
    const faden_http_forward_options *options;
};

static ssize_t read_request(void *arg, void *buf, size_t size)
{
    const struct errand *errand = arg;
    return faden_http_read(errand->http, buf, size);
}

static bool next_request_trailer(void *arg, size_t *cursor, const char **name, const char **value)
{
    const struct errand *errand = arg;
    while (faden_http_next_trailer(errand->http, cursor, name, value))
        if (faden__relay_passes_trailer(*name, errand->options->headers))
            return true;
    return false;
}

/* The request's path and query as they were sent, without the scheme and host of a whole URL. */
static struct faden__text target_of(const faden_http *http)
{
    struct faden__text target = http->request.coded_target;
    struct faden__text host = http->request.target.host;
    if (target.data[0] == '/' || target.data[0] == '*')
        return target;
    return faden__text_between(host.data + host.size, target.data + target.size);
}

static int ask_upstream(faden_http_response **out, struct errand *errand,
                        const faden_http_client *client, const char *upstream)
{
    faden_http *http = errand->http;
    const faden_http_forward_options *options = errand->options;
    int64_t length = faden_http_length(http);
    struct faden__request request = {
        .client = client,
        .method = faden_http_method(http),
        .body = {.read = length != 0 ? read_request : NULL,
                 .next_trailer = next_request_trailer,
                 .arg = errand,
                 .size = length},
    };
    int error = faden__url_parse(&request.url, upstream);
    if (error < 0 || request.url.query.size > 0)
        return error ?: -EINVAL;

    faden__request_begin(&request,
                         options->target ? faden__text_of(options->target) : target_of(http));
    faden__relay_request_fields(&request, http, options);
    error = faden__request_end(&request);
    if (error == 0)
        error = blame_upstream(http, faden__response_get(out, &request, upstream));
    free(request.head.data);
    return error;
}

static int copy_head(faden_http *http, faden_http_response *response)
{
    const struct faden__http_head *head = &response->head.parsed;
    int ready = faden__response_is_ready(response);
    if (ready < 0)
        return blame_upstream(http, ready);
    int error = faden_http_set_status(http, head->status);
    if (error == -EINVAL)
        return blame_upstream(http, -FADEN_EHTTP_STATUS_LINE);
    if (error == 0)
        error = faden__relay_response_fields(http, response);
    if (error == 0 && head->has_length && faden__http_status_has_body(head->status))
        error = faden_http_set_length(http, head->length);
    return error;
}

/* Nothing is held back while upstream is awaited, so events pass without delay. */
static int copy_pieces(faden_http *http, faden_http_response *response, char *buffer, size_t size)
{
    for (;;) {
        int error = faden__response_is_ready(response) == 0 ? faden_http_flush(http) : 0;
        if (error < 0)
            return error;
        ssize_t got = faden_http_response_read(response, buffer, size);
        if (got <= 0)
            return blame_upstream(http, (int)got);
        error = faden_http_write(http, buffer, (size_t)got);
        if (error < 0)
            return error;
    }
}

static int copy_trailers(faden_http *http, const faden_http_response *response)
{
    const char *name;
    const char *value;
    int error = 0;
    for (size_t cursor = 0;
         error == 0 && faden_http_response_next_trailer(response, &cursor, &name, &value);)
        if (faden__relay_passes_trailer(name, NULL))
            error = faden_http_add_trailer(http, name, value);
    return error == -ENOTSUP ? 0 : error;
}

static int copy_body(faden_http *http, faden_http_response *response)
{
    int64_t length = response->length;
    size_t size = length >= 0 && length < PIECE ? (size_t)length : PIECE;
    char *buffer = size > 0 ? malloc(size) : NULL;
    int error = buffer ? copy_pieces(http, response, buffer, size) : size > 0 ? -ENOMEM : 0;
    free(buffer);
    if (error == 0)
        error = copy_trailers(http, response);
    /* Closing the response may wait for the rest of the request, and the reply must not. */
    return error == 0 && !response->upload.is_over ? faden_http_flush(http) : error;
}

struct direction {
    faden_stream *from;
    faden_stream *to;
};

static int pump(void *arg)
{
    const struct direction *way = arg;
    char *bytes;
    ssize_t result;
    while ((result = faden_stream_peek(way->from, &bytes, 1)) > 0) {
        faden_stream_consume(way->from, (size_t)result);
        if ((result = faden_stream_write(way->to, bytes, (size_t)result)) < 0 ||
            (result = faden_stream_flush(way->to)) < 0)
            break;
    }
    return result < 0 ? (int)result : faden_stream_shutdown(way->to);
}

static bool set_option(int fd, int level, int option, int value)
{
    return faden_setsockopt(fd, level, option, &value, sizeof value) == 0;
}

/* Joined connections may be quiet for as long as they like, so no timeout would notice peers that
 * have vanished. TCP's keep-alive does. A socket that is not TCP, or has it on, is left alone. */
static void probe_when_quiet(int fd)
{
    int is_on;
    if (faden_getsockopt(fd, SOL_SOCKET, SO_KEEPALIVE, &is_on, &(socklen_t){sizeof is_on}) == 0 &&
        !is_on && set_option(fd, IPPROTO_TCP, TCP_KEEPIDLE, QUIET_SECONDS) &&
        set_option(fd, IPPROTO_TCP, TCP_KEEPINTVL, QUIET_SECONDS / PROBES) &&
        set_option(fd, IPPROTO_TCP, TCP_KEEPCNT, PROBES))
        set_option(fd, SOL_SOCKET, SO_KEEPALIVE, 1);
}

/* The end of one direction is passed on, and the other goes on. A failure ends both. */
static int join_connections(faden_http *http, faden_http_response *response)
{
    static const faden_spawn_options options = {.name = "http upgrade"};
    faden_stream *near;
    faden_stream *far;
    int error = faden_http_response_take_over(response, &far);
    if (error == 0)
        error = faden_http_take_over(http, &near);
    if (error < 0)
        return error;

    probe_when_quiet(http->connection->fd);
    probe_when_quiet(response->slot->connection.fd);
    struct direction ways[] = {{near, far}, {far, near}};
    FADEN_GROUP(pumps);
    for (int i = 0; i < 2 && error == 0; i++)
        error = faden_group_spawn(&pumps, &options, pump, &ways[i]);
    return error < 0 ? error : faden_group_wait(&pumps);
}

static int pass_back(faden_http *http, faden_http_response *response,
                     const faden_http_forward_options *options)
{
    struct faden__http_reply *reply = &http->reply;
    reply->was_reset = false;
    response->upload.is_refused = faden_http_response_status(response) >= 300;
    int error = copy_head(http, response);
    if (error == 0 && options->on_response)
        error = options->on_response(http, response, options->arg);
    if (error < 0 || reply->was_reset || reply->written > 0)
        return error < 0 ? error : 0;
    bool is_upgrade = faden_http_response_status(response) == 101 && reply->status == 101;
    return is_upgrade ? join_connections(http, response) : copy_body(http, response);
}

static bool is_sound(const faden_http_forward_options *options)
{
    const char *target = options->target;
    return !FADEN__HAS_UNKNOWN_FIELDS(options) &&
           (!target ||
            (*target == '/' && target[faden__http_span(target, FADEN__HTTP_TARGET)] == '\0'));
}

int faden_http_forward_with(faden_http *http, faden_http_client *client, const char *upstream,
                            const faden_http_forward_options *options)
{
    static const faden_http_forward_options defaults;
    if (options && !is_sound(options))
        return -EINVAL;
    /* In chunks, the rest of a body that was partly read would pass for all of it. */
    if (faden__http_head_is_sent(http) || http->reply.written > 0 || http->request.received > 0)
        return -EALREADY;
    if (faden__http_asks_for_tunnel(http))
        return faden_http_error(http, 501);

    struct errand errand = {http, options ?: &defaults};
    faden_http_response *response = NULL;
    int error = faden_http_cancel_on_hangup(http);
    if (error == 0)
        error = ask_upstream(&response, &errand, client, upstream ?: "");
    if (response)
        error = pass_back(http, response, errand.options);
    faden_http_response_close(response);
    return error;
}

int faden_http_forward(faden_http *http, faden_http_client *client, const char *upstream)
{
    return faden_http_forward_with(http, client, upstream, NULL);
}
