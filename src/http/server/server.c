/* The two ways to start serving. */
#include "http/server/server.h"

#include "base/reserved.h"
#include "http/closing.h"
#include "http/form/multipart.h"
#include "http/http2/conversation.h"
#include "http/server/answer.h"
#include "http/server/connection.h"
#include "http/server/gzip.h"

#include <faden/fiber.h>

#define OR_DEFAULT(option, default_value) ((option) = (option) ? (option) : (default_value))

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

static int make_caches(struct faden__http_server *server)
{
    if (server->service.options.file_cache == 0)
        return 0;
    int count = faden_worker_count();
    if (count < 0)
        return count;
    server->caches = calloc((size_t)count, sizeof *server->caches);
    server->cache_count = server->caches ? (size_t)count : 0;
    return server->caches ? 0 : -ENOMEM;
}

static int configure(struct faden__http_server *server, const faden_http_options *given,
                     const faden_http_route *routes)
{
    static const faden_http_route no_routes[] = {{0}};
    faden_http_options *options = &server->service.options;
    if (given)
        *options = *given;
    if (!routes && options->middleware)
        routes = no_routes;
    if (options->max_body < 0 || options->head_timeout < 0 || options->progress_timeout < 0 ||
        options->idle_timeout < 0 || options->grace < 0 || options->file_cache < 0 ||
        options->max_part_head > FADEN__MULTIPART_PIECE || FADEN__HAS_UNKNOWN_FIELDS(options) ||
        !routes_are_sound(routes))
        return -EINVAL;
    if (options->gzip && !FADEN__HAS_GZIP)
        return -ENOTSUP;
    int error = faden__http2_settle_limits(&server->service.http2_limits, options->http2_limits,
                                           options->http2);
    if (error < 0)
        return error;

    OR_DEFAULT(options->max_head, (size_t)64 << 10);
    OR_DEFAULT(options->max_fields, 200);
    OR_DEFAULT(options->max_parts, 1000);
    OR_DEFAULT(options->max_part_head, (size_t)8 << 10);
    OR_DEFAULT(options->max_body, INT64_C(64) << 20);
    OR_DEFAULT(options->head_timeout, 10 * FADEN_SEC);
    OR_DEFAULT(options->progress_timeout, 60 * FADEN_SEC);
    OR_DEFAULT(options->idle_timeout, 75 * FADEN_SEC);
    OR_DEFAULT(options->grace, 10 * FADEN_SEC);
    server->service.answer = faden__http_answer;
    server->service.report = options->log || options->on_finish ? faden__http_report : NULL;
    server->routes = routes;
    server->index = faden__http_make_index(routes);
    return server->index ? make_caches(server) : -ENOMEM;
}

static void release(struct faden__http_server *server)
{
    for (size_t i = 0; i < server->cache_count; i++)
        faden__empty_file_cache(&server->caches[i]);
    free(server->caches);
    free(server->index);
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
    return faden_serve(server->listener, &options, faden__http_serve_accepted, server);
}

/* A handler within its grace cannot see that it is cancelled, yet its reply should announce the
 * close. */
static int watch_for_shutdown(void *arg)
{
    struct faden__http_server *server = arg;
    faden_sleep(FADEN_FOREVER);
    server->service.stopped_at = faden_now();
    atomic_store_explicit(&server->service.stopping, true, memory_order_release);
    return 0;
}

int faden_http_serve(int listener, const faden_http_options *options,
                     const faden_http_route *routes)
{
    static const faden_spawn_options watcher = {.name = "http shutdown"};
    static const faden_spawn_options acceptor = {.name = "http listener"};
    struct faden__http_server server __attribute__((cleanup(release))) = {.listener = listener};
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
    struct faden__http_server server __attribute__((cleanup(release))) = {0};
    int error = configure(&server, options, routes);
    server.service.options.hand_back = false; /* there is nobody to take it */
    if (error == 0)
        faden__http_serve_opened(&server, stream);
    else
        faden__http_close_promptly(stream);
    return error < 0 ? error : faden_yield(); /* which tells of a cancel or a deadline */
}
