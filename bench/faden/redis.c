/* Fibers that each GET one key over and over with hiredis's blocking call, on a connection of their
 * own: faden-redis intercept|offload FIBERS PORT. */
#include "../redis.h"

#include <faden.h>
#include <faden/posix.h>

static redisContext **connections;
static size_t fibers, left;
static bool offloads;

static int get(void *connection)
{
    redisReply *reply = redisCommand(connection, "GET " REDIS_KEY);
    check_reply(reply);
    freeReplyObject(reply);
    return 0;
}

static int get_share(void *connection)
{
    while (left > 0) {
        left--;
        FADEN_INTERCEPT();
        must(offloads ? faden_offload(get, connection) : get(connection), "offload");
    }
    return 0;
}

static size_t get_batch(void)
{
    FADEN_GROUP(group);

    left = FETCH_BATCH;
    for (size_t i = 0; i < fibers; i++)
        must(faden_group_spawn(&group, NULL, get_share, connections[i]), "spawn");
    must(faden_group_wait(&group), "wait");
    return FETCH_BATCH;
}

static int run(void *unused)
{
    (void)unused;
    time_rounds(get_batch);
    return 0;
}

int main(int argc, char **argv)
{
    if (argc != 4)
        quit(EXIT_FAILURE, argv[0], "needs intercept|offload FIBERS PORT");
    offloads = strcmp(argv[1], "offload") == 0;
    fibers = parse_count(argv[2]);
    connections = must_allocate(fibers, sizeof *connections);
    for (size_t i = 0; i < fibers; i++)
        connections[i] = connect_and_set_key((int)parse_count(argv[3]));
    return must(faden_run(NULL, run, NULL), "faden_run");
}
