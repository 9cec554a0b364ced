#include "http/server/connection.h"

#include "http/closing.h"
#include "http/http1/conversation.h"
#include "http/http2/conversation.h"
#include "http/lateness.h"

#include <stdlib.h>

/* At shutdown a request may be on its way. This is how long it is waited for: from the start of the
 * connection, from its last reply, and on a stream whose socket the server cannot look at. */
#define FIRST_MOMENT FADEN_SEC
#define LATER_MOMENT (250 * FADEN_MS)
#define BLIND_MOMENT (10 * FADEN_MS)

/* How long a connection is waited for before it counts as idle. With hand_back, one that has not
 * shown itself to be busy gets only a glance, so that a crowd of them needs few stacks. */
#define PATIENCE (250 * FADEN_MS)
#define GLANCE FADEN_MS

/* All that an idle connection keeps. */
struct client {
    struct faden__http_connection connection;
    faden_time patience;
    faden_time last_chance; /* the quiet_since for which it has had one */
};

static ssize_t await_input(struct client *client, faden_time deadline)
{
    char *input;
    FADEN_DEADLINE(deadline);
    return faden_stream_peek(client->connection.stream, &input, 1);
}

static ssize_t await_input_anyway(struct client *client, faden_time duration)
{
    FADEN_SHIELD(duration);
    return await_input(client, faden__time_add(faden_now(), duration));
}

static faden_time moment_left(const struct faden__http_connection *connection)
{
    if (connection->fd < 0)
        return BLIND_MOMENT;
    faden_time moment = connection->has_asked ? LATER_MOMENT : FIRST_MOMENT;
    return faden__earlier(connection->quiet_since + moment - faden_now(),
                          connection->service->options.grace);
}

/* A timeout or the shutdown has ended the wait, with error. Take what has arrived all the same. */
static ssize_t give_last_chance(struct client *client, ssize_t error)
{
    struct faden__http_connection *connection = &client->connection;
    if (client->last_chance == connection->quiet_since)
        return error; /* or empty lines could keep it open for ever */
    client->last_chance = connection->quiet_since;

    if (faden_status() < 0) {
        connection->must_end = true;
        faden_time left = moment_left(connection);
        error = left > 0 ? await_input_anyway(client, left) : error;
    }
    if (error < 0 && (faden_stream_trim(connection->stream) == -EBUSY ||
                      faden__http_socket_has_input(connection)))
        return await_input_anyway(client, FIRST_MOMENT);
    return error;
}

static bool is_interruption(ssize_t result)
{
    return result == -ETIMEDOUT || result == -ECANCELED;
}

/* Wait while the connection is idle. Returns what faden_stream_peek does. */
static ssize_t await_request(struct client *client)
{
    struct faden__http_connection *connection = &client->connection;
    bool may_make_room = connection->has_asked && connection->fd >= 0;
    if (may_make_room)
        faden_serve_set_idle(true);
    ssize_t input = await_input(client, faden__http_silence_deadline(connection));
    if (may_make_room)
        faden_serve_set_idle(false);
    return is_interruption(input) ? give_last_chance(client, input) : input;
}

/* Input has arrived: let a wire format answer it. */
static enum faden__http_ending converse(struct client *client)
{
    struct faden__http_connection *connection = &client->connection;
    if (!connection->has_asked && faden__http2_is_spoken(connection)) {
        faden__http2_converse(connection);
        return FADEN__HTTP_OVER;
    }
    faden_time idle_timeout = connection->service->options.idle_timeout;
    faden_time head_deadline =
        connection->has_asked ? FADEN__HTTP_NOT_STARTED : connection->first_deadline;
    return faden__http1_converse(connection, head_deadline,
                                 faden__earlier(client->patience, idle_timeout));
}

static int resume(int fd, int reason, void *state);

/* True if faden_serve has taken the connection, and will call resume. */
static bool hand_back(const struct client *client)
{
    const struct faden__http_connection *connection = &client->connection;
    if (!connection->service->options.hand_back || faden_stream_trim(connection->stream) < 0)
        return false;
    struct client *state = malloc(sizeof *state);
    if (!state)
        return false;
    *state = *client;
    faden_serve_set_idle(connection->has_asked);
    FADEN_DEADLINE(faden__http_silence_deadline(connection));
    if (faden_serve_hand_back(resume, state) == 0)
        return true;
    free(state);
    return false;
}

/* Serve the connection until it is closed or handed back. */
static void serve(struct client *client)
{
    struct faden__http_connection *connection = &client->connection;
    enum faden__http_ending ending = FADEN__HTTP_QUIET;
    ssize_t input = 0;
    while (ending == FADEN__HTTP_QUIET && (input = await_request(client)) > 0) {
        ending = converse(client);
        if (ending == FADEN__HTTP_QUIET && hand_back(client))
            return;
    }

    if (is_interruption(input) && connection->has_asked && connection->fd >= 0) {
        FADEN_GRACE(faden__http_grace_left(connection->service));
        faden__http_await_delivery(connection, false);
    }
    if (ending == FADEN__HTTP_BROKEN)
        faden__http_break_off(connection);
    else
        faden__http_close_promptly(connection->stream);
}

/* The reason does not matter: the wait for a request ends at once, for the same one. */
static int resume(int fd, int reason, void *state)
{
    (void)fd, (void)reason;
    struct client client = *(struct client *)state;
    free(state);
    const struct faden__http_connection *connection = &client.connection;
    bool is_busy = connection->has_asked && faden_now() - connection->quiet_since < PATIENCE;
    client.patience = is_busy ? PATIENCE : GLANCE;
    serve(&client);
    return 0;
}

static void init_client(struct client *client, struct faden__http_server *server, int fd)
{
    faden_time now = faden_now();
    *client = (struct client){
        .connection = {.service = &server->service,
                       .fd = fd,
                       .first_deadline = faden__time_add(now, server->service.options.head_timeout),
                       .quiet_since = now},
        .patience = server->service.options.hand_back ? GLANCE : PATIENCE,
        .last_chance = INT64_MIN,
    };
}

void faden__http_serve_opened(struct faden__http_server *server, faden_stream *stream)
{
    struct client client;
    init_client(&client, server, -1);
    client.connection.stream = stream;
    serve(&client);
}

static int open_stream(struct faden__http_connection *connection)
{
    const faden_http_options *options = &connection->service->options;
    if (!options->open_stream)
        return faden_stream_open(&connection->stream, connection->fd);
    FADEN_GRACE(faden__earlier(FIRST_MOMENT, options->grace));
    FADEN_DEADLINE(connection->first_deadline);
    int error = options->open_stream(&connection->stream, connection->fd, options->open_arg);
    if (error >= 0)
        connection->quiet_since = faden_now();
    return error;
}

static void report_failed_opening(const struct faden__http_connection *connection, int error)
{
    const faden_http_options *options = &connection->service->options;
    const faden_http_outcome outcome = {.peer = connection->peer,
                                        .duration = faden_now() - connection->quiet_since,
                                        .error = error};
    FADEN_GRACE(FADEN__HTTP_LAST_WORD);
    if (options->on_finish)
        options->on_finish(NULL, &outcome, options->log_arg);
}

static bool is_slow_to_speak(struct client *client)
{
    return client->connection.service->options.hand_back &&
           await_input(client, faden_now() + GLANCE) == -ETIMEDOUT;
}

int faden__http_serve_accepted(int fd, void *arg)
{
    struct faden__http_server *server = arg;
    struct client client;
    struct faden__http_connection *connection = &client.connection;
    init_client(&client, server, fd);
    if (server->service.report) /* after a reset the kernel no longer tells */
        (void)faden_peer_address(fd, connection->peer, sizeof connection->peer);

    int error = open_stream(connection);
    if (error < 0)
        report_failed_opening(connection, error);
    else if (!is_slow_to_speak(&client) || !hand_back(&client))
        serve(&client);
    return 0;
}
