/* What the two clients of Redis share. */
#ifndef BENCH_REDIS_H
#define BENCH_REDIS_H

#include "bench.h"

#include <hiredis/hiredis.h>

#define REDIS_KEY "greeting"
#define REDIS_VALUE "hello"

static inline redisContext *connect_and_set_key(int port)
{
    redisContext *connection = redisConnect("127.0.0.1", port);
    if (!connection || connection->err)
        quit(EXIT_FAILURE, "redisConnect", connection ? connection->errstr : strerror(ENOMEM));
    freeReplyObject(redisCommand(connection, "SET " REDIS_KEY " " REDIS_VALUE));
    return connection;
}

static inline void check_reply(const redisReply *reply)
{
    if (!reply || reply->type != REDIS_REPLY_STRING || strcmp(reply->str, REDIS_VALUE) != 0)
        quit(EXIT_FAILURE, "GET", "wrong reply");
}

#endif
