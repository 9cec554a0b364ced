/* A fiber for each connection. */
#include "base/reserved.h"
#include "sched/wait.h"

#include <faden/net.h>
#include <faden/sync.h>

#include <stdlib.h>

#define SHORTEST_PAUSE FADEN_MS
#define LONGEST_PAUSE (100 * FADEN_MS)
#define REPORT_INTERVAL (10 * FADEN_SEC)

struct server {
    faden_serve_options options;
    int (*handler)(int fd, void *arg);
    void *arg;
    faden_group connections;
    faden_sem places; /* free ones, if there is a limit */
    faden_time pause; /* the length of the next */
    faden_time next_report;
};

struct connection {
    struct server *server;
    int fd;
};

static void end_connection(void *value)
{
    struct connection *connection = value;
    struct server *server = connection->server;
    faden_close(connection->fd);
    free(connection);
    if (server->options.max_connections)
        faden_sem_post(&server->places, 1);
}

/* A key's destructor runs even if the handler leaves by faden_exit. */
static const faden_key connection_key = {.destroy = end_connection};

static int run_connection(void *arg)
{
    struct connection *connection = arg;
    bool ends_by_key = faden_key_set(&connection_key, connection) == 0;
    (void)connection->server->handler(connection->fd, connection->server->arg);
    if (!ends_by_key)
        end_connection(connection);
    return 0;
}

/* Wait for a shortage to pass. Returns 0, or why the server must stop. */
static int back_off(struct server *server, int error)
{
    faden_time now = faden_now();
    if (server->options.on_pause && now >= server->next_report) {
        server->next_report = now + REPORT_INTERVAL;
        server->options.on_pause(error, server->arg);
    }
    faden_time pause = server->pause;
    server->pause = pause < LONGEST_PAUSE / 2 ? 2 * pause : LONGEST_PAUSE;
    return faden_sleep(pause);
}

static bool is_beyond_repair(int error)
{
    return error == -EBADF || error == -EINVAL || error == -ENOTSOCK || error == -EOPNOTSUPP;
}

static int accept_patiently(struct server *server, int listener)
{
    for (;;) {
        int fd = faden_accept(listener, NULL, NULL);
        if (fd >= 0 || is_beyond_repair(fd))
            return fd;
        int status = faden__status(faden__self());
        if (status == 0 && fd != -ECONNABORTED)
            status = back_off(server, fd);
        if (status < 0)
            return status;
    }
}

static int start_connection(struct server *server, int fd)
{
    struct connection *connection = malloc(sizeof *connection);
    if (!connection)
        return -ENOMEM;
    *connection = (struct connection){server, fd};
    const faden_spawn_options options = {
        .name = server->options.name ? server->options.name : "connection",
        .stack_size = server->options.stack_size,
        .worker = FADEN_ANY_WORKER,
    };
    int result = faden_group_spawn(&server->connections, &options, run_connection, connection);
    if (result < 0)
        free(connection);
    return result;
}

/* A client that has been accepted waits for memory, rather than being dropped. */
static int start_patiently(struct server *server, int fd)
{
    int result;
    while ((result = start_connection(server, fd)) < 0) {
        if (!is_beyond_repair(result))
            result = back_off(server, result);
        if (result < 0) {
            faden_close(fd);
            break;
        }
    }
    return result;
}

static int serve_next(struct server *server, int listener)
{
    int result = server->options.max_connections ? faden_sem_wait(&server->places) : 0;
    if (result < 0)
        return result;
    server->pause = SHORTEST_PAUSE;
    int fd = accept_patiently(server, listener);
    return fd < 0 ? fd : start_patiently(server, fd);
}

int faden_serve(int listener, const faden_serve_options *options, int (*handler)(int fd, void *arg),
                void *arg)
{
    bool is_valid = handler && !(options && FADEN__HAS_UNKNOWN_FIELDS(options));
    if (!is_valid || !faden__self()) {
        faden_close(listener);
        return is_valid ? -EPERM : -EINVAL;
    }
    struct server server = {.handler = handler, .arg = arg, .connections.policy = FADEN_WAIT_ALL};
    if (options)
        server.options = *options;
    faden_sem_post(&server.places, server.options.max_connections);

    int result;
    do
        result = serve_next(&server, listener);
    while (result == 0);

    if (result != -EBADF) /* else its number may be somebody else's by now */
        faden_close(listener);
    faden_group_end(&server.connections);
    return result;
}
