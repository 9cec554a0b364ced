/* hiredis's asynchronous interface on libev, with one GET at a time on each connection:
 * hiredis-async CONNECTIONS PORT. */
#include "../redis.h"

#include <hiredis/adapters/libev.h>

static redisAsyncContext **connections;
static size_t count, left, unanswered;

static void on_reply(redisAsyncContext *connection, void *reply, void *unused);

static void get_next(redisAsyncContext *connection)
{
    if (left == 0)
        return;
    left--;
    redisAsyncCommand(connection, on_reply, NULL, "GET " REDIS_KEY);
}

static void on_reply(redisAsyncContext *connection, void *reply, void *unused)
{
    (void)unused;
    check_reply(reply);
    get_next(connection);
    if (--unanswered == 0)
        ev_break(EV_DEFAULT, EVBREAK_ONE);
}

static size_t get_batch(void)
{
    left = unanswered = FETCH_BATCH;
    for (size_t i = 0; i < count; i++)
        get_next(connections[i]);
    ev_run(EV_DEFAULT, 0);
    return FETCH_BATCH;
}

int main(int argc, char **argv)
{
    if (argc != 3)
        quit(EXIT_FAILURE, argv[0], "needs CONNECTIONS PORT");
    const int port = (int)parse_count(argv[2]);

    redisFree(connect_and_set_key(port));
    count = parse_count(argv[1]);
    connections = must_allocate(count, sizeof *connections);
    for (size_t i = 0; i < count; i++) {
        connections[i] = redisAsyncConnect("127.0.0.1", port);
        if (!connections[i] || redisLibevAttach(EV_DEFAULT, connections[i]) != REDIS_OK)
            quit(EXIT_FAILURE, "redisAsyncConnect", "failed");
    }
    time_rounds(get_batch);
    return 0;
}
