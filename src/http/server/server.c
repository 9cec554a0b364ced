/* The two ways to start serving. */
#include "http/server/server.h"

#include "base/reserved.h"
#include "http/http1/conversation.h"
#include "http/server/answer.h"

#include <faden/fiber.h>

#include <sys/socket.h>

#define OR_DEFAULT(option, default_value) ((option) = (option) ? (option) : (default_value))

static int open_plain(faden_stream **out, int fd, void *unused)
{
    (void)unused;
    return faden_stream_open(out, fd);
}

static bool routes_are_sound(const faden_http_route *routes)
{
    if (!routes)
        return false;
    for (; routes->handler; routes++)
        if ((routes->path && !faden__http_is_pattern(routes->path)) ||
            FADEN__HAS_UNKNOWN_FIELDS(routes))
            return false;
    return !routes->method && !routes->path;
}

static int configure(struct faden__http_server *server, const faden_http_options *given,
                     const faden_http_route *routes)
{
    faden_http_options *options = &server->service.options;
    if (given)
        *options = *given;
    if (options->max_body < 0 || options->head_timeout < 0 || options->progress_timeout < 0 ||
        options->idle_timeout < 0 || options->grace < 0 || FADEN__HAS_UNKNOWN_FIELDS(options) ||
        !routes_are_sound(routes))
        return -EINVAL;

    OR_DEFAULT(options->max_head, (size_t)64 << 10);
    OR_DEFAULT(options->max_fields, 200);
    OR_DEFAULT(options->max_body, INT64_C(64) << 20);
    OR_DEFAULT(options->head_timeout, 10 * FADEN_SEC);
    OR_DEFAULT(options->progress_timeout, 60 * FADEN_SEC);
    OR_DEFAULT(options->idle_timeout, 75 * FADEN_SEC);
    OR_DEFAULT(options->grace, 10 * FADEN_SEC);
    OR_DEFAULT(options->open_stream, open_plain);
    server->service.answer = faden__http_answer;
    server->service.report = options->log ? faden__http_report : NULL;
    server->routes = routes;
    return 0;
}

/* At most a last word is left to send: the notice of TLS, or the 503 of a cancelled handler. */
static void close_promptly(faden_stream *stream)
{
    FADEN_SHIELD(FADEN__HTTP_LAST_WORD);
    FADEN_TIMEOUT(FADEN__HTTP_LAST_WORD);
    faden_stream_close(stream);
}

/* Send no notice of TLS, and have the socket's close reset the connection. */
static void break_off(faden_stream *stream, int fd)
{
    const struct linger at_once = {.l_onoff = 1, .l_linger = 0};
    if (fd >= 0)
        (void)setsockopt(fd, SOL_SOCKET, SO_LINGER, &at_once, sizeof at_once);
    FADEN_TIMEOUT(0);
    faden_stream_close(stream);
}

static void serve_and_close(struct faden__http_server *server, faden_stream *stream, int fd,
                            faden_time first_deadline)
{
    struct faden__http_connection connection = {&server->service, stream, fd, ""};
    if (server->service.report && fd >= 0) /* after a reset the kernel no longer tells */
        (void)faden_peer_address(fd, connection.peer, sizeof connection.peer);
    if (faden__http1_converse(&connection, first_deadline))
        close_promptly(stream);
    else
        break_off(stream, fd);
}

static int serve_connection(int fd, void *arg)
{
    struct faden__http_server *server = arg;
    const faden_http_options *options = &server->service.options;
    faden_time deadline = faden__http_head_deadline(&server->service);
    faden_stream *stream;
    {
        FADEN_DEADLINE(deadline);
        int error = options->open_stream(&stream, fd, options->open_arg);
        if (error < 0)
            return error;
    }
    serve_and_close(server, stream, fd, deadline);
    return 0;
}

static void report_pause(int error, void *arg)
{
    const faden_http_options *options = &((const struct faden__http_server *)arg)->service.options;
    if (options->log_error)
        options->log_error(NULL, error, options->log_arg);
}

static int accept_connections(void *arg)
{
    struct faden__http_server *server = arg;
    faden_serve_options options = {.max_connections = server->service.options.max_connections,
                                   .stack_size = server->service.options.stack_size,
                                   .name = "http",
                                   .on_pause = report_pause};
    return faden_serve(server->listener, &options, serve_connection, server);
}

/* A shielded handler cannot see that it is cancelled, yet its reply should announce the close. */
static int watch_for_shutdown(void *arg)
{
    struct faden__http_server *server = arg;
    faden_sleep(FADEN_FOREVER);
    atomic_store_explicit(&server->service.stopping, true, memory_order_relaxed);
    return 0;
}

int faden_http_serve(int listener, const faden_http_options *options,
                     const faden_http_route *routes)
{
    static const faden_spawn_options watcher = {.name = "http shutdown"};
    static const faden_spawn_options acceptor = {.name = "http listener"};
    struct faden__http_server server = {.listener = listener};
    FADEN_GROUP(group);

    int error = configure(&server, options, routes);
    if (error == 0)
        error = faden_group_spawn(&group, &watcher, watch_for_shutdown, &server);
    if (error == 0)
        error = faden_group_spawn(&group, &acceptor, accept_connections, &server);
    if (error == 0)
        return faden_group_wait(&group);
    faden_close(listener);
    return error;
}

int faden_http_serve_stream(faden_stream *stream, const faden_http_options *options,
                            const faden_http_route *routes)
{
    struct faden__http_server server = {.listener = -1};
    int error = configure(&server, options, routes);
    if (error == 0)
        serve_and_close(&server, stream, -1, faden__http_head_deadline(&server.service));
    else
        close_promptly(stream);
    return error < 0 ? error : faden_yield(); /* which tells of a cancel or a deadline */
}
